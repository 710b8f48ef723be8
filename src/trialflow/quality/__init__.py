"""Scoring a portfolio from its operational reports."""
