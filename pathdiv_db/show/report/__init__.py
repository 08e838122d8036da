"""A study as six figures and one web page."""

from pathdiv_db.show.report.comparison import write_comparison
from pathdiv_db.show.report.writing import write_report

__all__ = ["write_comparison", "write_report"]
