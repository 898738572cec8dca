"""The formats that MNE-Python reads for us, and its `Raw` objects."""
