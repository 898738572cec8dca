"""The published models and their experiments."""
