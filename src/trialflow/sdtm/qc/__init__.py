"""Writes the QC program, in DuckDB SQL. Shares no derivation code with production."""
