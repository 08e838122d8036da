"""Derive the graph that is searched from the roads that users see."""

from pathdiv_db.network.graph.build import build_graph
from pathdiv_db.network.graph.delays import JunctionDelay

__all__ = ["JunctionDelay", "build_graph"]
