"""The parts of an SDI interface: finding its timing words, restating its payload ids, and its CRCs."""
