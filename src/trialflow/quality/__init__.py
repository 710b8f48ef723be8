"""Scoring a portfolio from its operational reports."""

from trialflow.quality.agents import Evidence, Signal, register_agent

__all__ = ["Evidence", "Signal", "register_agent"]
