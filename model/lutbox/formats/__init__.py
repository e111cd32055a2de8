"""The files in which looks and grades are exchanged."""
