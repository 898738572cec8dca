"""An adapter for each cohort, and the parts that they share."""
