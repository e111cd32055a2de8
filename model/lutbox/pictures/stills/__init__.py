"""Reading and writing still images, and sequences of them, through OpenImageIO."""
