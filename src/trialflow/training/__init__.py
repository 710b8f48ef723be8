"""Training chapters, from the demo study's own spec and results."""
