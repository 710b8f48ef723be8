"""Check SDTM datasets against the standard."""

from trialflow.conformance.engine import validate

__all__ = ["validate"]
