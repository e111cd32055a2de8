"""Dailies: every clip of a card, each with its own CDL."""
