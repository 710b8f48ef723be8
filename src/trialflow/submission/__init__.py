"""The submission package, all of it made from the spec."""
