"""One reader for the tables that people save: market history, series and fleets."""

from nashgrid.scenarios.data.tables.table import Table, read_table, read_tables
from nashgrid.scenarios.data.tables.text import read_text

__all__ = ["Table", "read_table", "read_tables", "read_text"]
