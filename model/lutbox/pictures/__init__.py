"""Pictures in files: stills and clips, and the shots, footage and cards that are made of them."""
