"""LUT files, with a module for each format."""
