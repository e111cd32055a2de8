"""Building a LUT from examples of a look, and saying how far it can be trusted."""
