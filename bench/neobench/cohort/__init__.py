"""Cohorts in the shared format: how they are laid out, written and read."""
