"""Turns a model and a benchmark into jobs, and finished jobs into an entry."""
