"""IPC-CFX."""
