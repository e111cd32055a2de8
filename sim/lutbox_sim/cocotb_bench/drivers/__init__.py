"""A driver for each video interface. The module that has the interface's name calls it `DRIVER`."""
