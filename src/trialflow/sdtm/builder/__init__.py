"""Drafts a spec from raw tables, by rules."""
