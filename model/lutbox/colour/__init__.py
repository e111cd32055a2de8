"""Displays, signal ranges, the error metric, and floating-point LUTs."""
