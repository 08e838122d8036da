"""Derive the graph that is searched from the roads that users see."""

from pathdiv_db.network.graph.build import build_graph
from pathdiv_db.network.graph.delays import JunctionDelay, listed_delay
from pathdiv_db.network.graph.turns import Delay

__all__ = ["Delay", "JunctionDelay", "build_graph", "listed_delay"]
