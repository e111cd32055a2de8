"""A core compiled with Verilator under a C++ harness, which is fast enough for whole frames."""
