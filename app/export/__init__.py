"""Files that Samebeat writes for other programs."""

FORMAT_VERSION = 1
"""Of the HDF5 layout, which Samebeat also reads."""
