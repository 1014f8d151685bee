"""Outside protocols, translated into Linewise's events."""
