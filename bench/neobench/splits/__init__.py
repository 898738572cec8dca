"""Benchmarks: their folds, and whose labels are hidden."""
