"""A calibration as one HTML page, with no scripts and no links to other files."""

from bci_node.report.page import write_report

__all__ = ["write_report"]
