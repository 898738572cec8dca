"""File readers, cohort adapters, simulators and quality checks."""
