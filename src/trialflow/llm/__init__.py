"""Models as checked assistants."""
