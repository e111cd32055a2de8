"""The cocotb checks of a core, the bench that they share, and the runner that starts them."""
