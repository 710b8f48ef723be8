"""A read-only MCP server."""
