"""The fictitious study's generator, and configuration for public studies."""
