"""Raurale et al. 2020: a one-dimensional network on raw EEG."""
