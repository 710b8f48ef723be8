"""The production program's functions. Those that a spec needs are copied into it, so that it runs on its own."""
