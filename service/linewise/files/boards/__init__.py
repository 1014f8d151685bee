"""From placement files and BOMs to the parts of a board."""
