"""From raw tables to SDTM: the spec, its review, two programs and their comparison."""
