"""Facts from SDTMIG and CDISC controlled terminology."""
