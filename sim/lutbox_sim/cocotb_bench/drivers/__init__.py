"""The bench's side of each video interface."""
