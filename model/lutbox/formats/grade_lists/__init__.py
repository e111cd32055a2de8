"""Lists of grades: EDLs, ALEs, and folders of CDLs or AMFs."""
