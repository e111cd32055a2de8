"""Whole looks: loading, comparing and converting them."""
