"""Eligibility criteria as logic trees, their OMOP SQL and the patient funnel."""
