"""One reader per subject of a protocol, each with its own schema."""
