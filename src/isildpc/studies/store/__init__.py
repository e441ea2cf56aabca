"""Tasks, their names, and the SQLite file that keeps their results."""
