"""One tolerant reader for the tables that users bring: edges, pairs and demand."""

from pathdiv_loaders.readers.table.columns import Columns
from pathdiv_loaders.readers.table.reading import TableSource, read_table
from pathdiv_loaders.readers.table.shapes import shapes_in_degrees
from pathdiv_loaders.readers.table.table import Table

__all__ = ["Columns", "Table", "TableSource", "read_table", "shapes_in_degrees"]
