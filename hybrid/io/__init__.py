"""Reading and writing files: one package for each format."""
