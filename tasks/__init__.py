"""Thin Prefect tasks: files in, call the logic, files out."""
