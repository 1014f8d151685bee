"""Readers for plant, order, placement and BOM files, and exports for the floor."""
