"""`toyc serve`: the report's page with an editor, and the server behind it."""
