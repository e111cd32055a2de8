"""A whole LUT box around the core, the bitstream for a board, and the host's side of its serial link."""
