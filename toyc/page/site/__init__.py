"""The page as static files, which run toyc in the visitor's browser under Pyodide."""
