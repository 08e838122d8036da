"""Edge tables and layers of plain lines. Every source but OSM is brought into that form."""

from pathdiv_loaders.sources.edges.building import build_roads
from pathdiv_loaders.sources.edges.context import NODE_COLUMNS, Context
from pathdiv_loaders.sources.edges.vocabulary import edge_columns

__all__ = ["NODE_COLUMNS", "Context", "build_roads", "edge_columns"]
