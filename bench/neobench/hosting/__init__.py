"""Hosting a benchmark: hidden labels, submitter tokens and site reports."""
