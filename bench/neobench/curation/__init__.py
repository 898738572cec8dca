"""From a folder of files to a cohort, through an adapter."""
