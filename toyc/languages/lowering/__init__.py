"""The stages from the syntax tree to the IR. `reading.py`, one folder up, lists them in order."""
