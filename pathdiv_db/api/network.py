"""A loaded network, and the work that can be done on it."""

from typing import TYPE_CHECKING

from pathdiv_db.api import balance as balancing
from pathdiv_db.api import frames, importing, loading, routing
from pathdiv_db.api import study as studying

if TYPE_CHECKING:
    from pathdiv_db.api.database import Database


class Network:
    """A road network in the database. Get one from `Database.load` or `Database.network`.

    Attributes
    ----------
    id
        The ``network_id`` in the database. A replaced network gets a new one.
    name
        The name that it was loaded under.
    """

    def __init__(self, database: "Database", network_id: int, name: str) -> None:
        self._database = database
        self.id = network_id
        self.name = name

    summary = property(loading.summary)
    edges = frames.edges
    vertices = frames.vertices
    plot = frames.plot_network

    snap = routing.snap
    route = routing.route
    alternatives = routing.alternatives
    insert_paths = importing.insert_paths
    study = studying.study
    tune = studying.tune
    balance = balancing.balance

    def __repr__(self) -> str:
        return f"<Network {self.name!r}>"
