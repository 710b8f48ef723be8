"""A protocol PDF to USDM 4.0, with a checked quote for every value."""
