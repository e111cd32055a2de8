"""Applying a look to an image, a clip or a sequence."""
