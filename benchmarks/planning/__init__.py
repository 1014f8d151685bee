"""The whole plan: its quality, its stability and the time that it takes."""
