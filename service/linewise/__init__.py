"""Linewise keeps a PCB assembly plan right while the factory changes."""
