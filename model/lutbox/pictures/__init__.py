"""Image files, and footage sampled from them."""
