"""Raurale et al. 2021: a network on time-frequency images."""
