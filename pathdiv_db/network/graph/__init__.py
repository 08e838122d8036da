"""Derive the graph that is searched from the roads that users see."""

from pathdiv_db.network.graph.build import build_graph

__all__ = ["build_graph"]
