"""Writes the production program, in pandas. Shares no derivation code with QC."""
