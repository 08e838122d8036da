"""Edge tables and layers of plain lines."""

from pathdiv_loaders.sources.edges.building import build_roads
from pathdiv_loaders.sources.edges.vocabulary import edge_columns

__all__ = ["build_roads", "edge_columns"]
