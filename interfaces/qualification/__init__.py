"""Checks of an installation, which use trialflow from the outside as its users do."""
