"""The `linewise` command."""
