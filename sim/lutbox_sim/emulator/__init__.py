"""The simulated box, and the monitor that shows its picture."""
