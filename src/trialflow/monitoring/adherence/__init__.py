"""Checking SDTM against the protocol, for potential deviations."""
