"""Downloads the public cohorts from Zenodo."""
