"""Writing and checking USDM 4.0."""
