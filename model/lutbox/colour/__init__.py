"""Colour's own arithmetic: displays, signal ranges, working spaces, grades and the error metric."""
