"""Commands that need the baselines."""
