"""A what-if as one HTML page that needs no network, no script and no other file."""

from linewise.analysis.report.page import html_report

__all__ = ["html_report"]
