"""The report: one HTML file that works offline, and its figures as files."""

from nashgrid.report.run_page import write_report

__all__ = ["write_report"]
