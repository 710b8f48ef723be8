"""The document model: what is printed where, before any clinical meaning."""
