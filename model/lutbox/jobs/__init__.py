"""Fitting, grading and compressing many looks at once, in batches that resume."""
