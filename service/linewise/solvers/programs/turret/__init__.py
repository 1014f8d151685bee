"""The search for a chip shooter's program."""
