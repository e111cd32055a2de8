"""Whole looks: loading a reference, exporting, comparing, and applying one to a picture."""
