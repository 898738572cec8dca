"""The floors: models for every task that any serious entry should beat."""
