"""Compiled forms of the specification, compiled by numba. Tests hold them equal to it."""
