"""Stress tests: a trained model on its own test infants, with their EEG as a ward alters it."""
