"""Quality checks, the cohort card, and the search for duplicates."""
