"""BIDS-EEG: the export, and what the `bids` adapter needs to read a dataset."""
