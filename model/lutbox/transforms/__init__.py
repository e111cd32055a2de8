"""Looks in floating point: their steps, their chain, and the interface that every kind of look has."""
