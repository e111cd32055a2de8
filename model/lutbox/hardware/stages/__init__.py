"""The pipeline's stages, a module each. `Format.stages` lists those of one format, and each is a `base.Stage`."""
