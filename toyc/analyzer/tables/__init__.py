"""The kinds of result. Each file has the JSON, the tables and the picture of one."""
