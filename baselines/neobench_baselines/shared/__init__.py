"""The parts that the baselines share."""
