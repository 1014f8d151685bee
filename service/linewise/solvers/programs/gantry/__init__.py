"""The search for a pick-and-place machine's program."""
