"""Reproduces the papers: their printed results, their experiments, and the report."""
