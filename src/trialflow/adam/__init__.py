"""Analysis datasets from SDTM."""
