"""The commands that curate cohorts."""
