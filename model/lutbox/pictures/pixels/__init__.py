"""A picture in memory, with what its shot says of itself. Nothing here opens a file."""
