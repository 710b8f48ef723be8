"""De-identifying SDTM."""
