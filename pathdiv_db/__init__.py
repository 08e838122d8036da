"""Diverse but short routes on road networks, with PostGIS and pgRouting.

Start with `connect`. The names listed here, `pathdiv_db.errors` and `pathdiv_db.models` are
public; every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pathdiv_db import errors
from pathdiv_db.errors import *  # noqa: F403

if TYPE_CHECKING:
    from pathdiv_db.api.balance import Balance as Balance
    from pathdiv_db.api.database import Database as Database
    from pathdiv_db.api.database import connect as connect

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "api.balance": ["Balance"],
    "api.database": ["Database", "connect"],
    "api.network": ["Network"],
    "api.run": ["Run"],
    "api.study": ["Study"],
    "route.costs": ["CostSession"],
    "route.path": ["Path"],
    "route.strategies": [
        "DisjointPenalization",
        "GraphRandomization",
        "IterativeStrategy",
        "KShortestPaths",
        "PathPenalization",
        "PathRandomization",
        "Strategy",
    ],
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
