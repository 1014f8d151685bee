"""The state folder: one SQLite file with the journal, the present state and the plan."""
