"""Central statistical monitoring: which sites differ from the others, and what to do about them."""

from trialflow.monitoring.signals import find_site_signals

__all__ = ["find_site_signals"]
