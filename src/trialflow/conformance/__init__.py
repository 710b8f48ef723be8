"""Checking SDTM against SDTMIG."""
