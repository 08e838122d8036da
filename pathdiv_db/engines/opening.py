"""Choosing the engine that a job runs on."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal
from weakref import WeakKeyDictionary

from pathdiv_db.db.session import Session
from pathdiv_db.engines.pgrouting import PgRoutingEngine
from pathdiv_db.errors import InvalidParameterError, MissingDependencyError
from pathdiv_db.extras import install_command
from pathdiv_db.methods.diversify import Engine

if TYPE_CHECKING:
    from pathdiv_db.engines.memory import MemoryGraph

EngineName = Literal["pgrouting", "memory"]

# Each connection keeps the graph that it used last. A network never changes under its id.
_graphs: "WeakKeyDictionary[Session, tuple[int, MemoryGraph]]" = WeakKeyDictionary()


def open_engine(
    session: Session, network_id: int, engine: str = "pgrouting", prune: bool = True
) -> Engine:
    """An engine for use within the current transaction, during which the network stays."""
    check_engine(engine)
    session.execute("SELECT pathdiv._hold_network(%s)", [network_id])
    in_server = PgRoutingEngine(session, prune=bool(prune))
    if engine == "pgrouting":
        return in_server
    from pathdiv_db.engines.memory import MemoryEngine

    return MemoryEngine(memory_graph(session, network_id), prune=bool(prune), fallback=in_server)


def check_engine(engine: object) -> None:
    """Refuse an engine that does not exist or is not installed."""
    if engine not in ("pgrouting", "memory"):
        raise InvalidParameterError(f"There is no engine {engine!r}.", "Use pgrouting or memory.")
    if engine == "memory" and find_spec("numba") is None:
        raise MissingDependencyError(
            "The memory engine needs Numba, from pathdiv's extra `fast`.",
            f"Run: {install_command('fast')}",
        )


def memory_graph(session: Session, network_id: int) -> "MemoryGraph":
    """The network as arrays, read at most once in a row by each connection."""
    from pathdiv_db.engines.memory import MemoryGraph

    if session not in _graphs or _graphs[session][0] != network_id:
        _graphs[session] = network_id, MemoryGraph.load(session, network_id)
    return _graphs[session][1]
