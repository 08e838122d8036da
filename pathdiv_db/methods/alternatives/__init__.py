"""A few routes that differ enough, and that a driver would take."""

from pathdiv_db.methods.alternatives.choice import Limits, find_alternatives
from pathdiv_db.methods.alternatives.roads import Roads, name_routes

__all__ = ["Limits", "Roads", "find_alternatives", "name_routes"]
