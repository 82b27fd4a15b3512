"""A block of `sources` that names a GIS file, and becomes an ordinary source for each feature."""
