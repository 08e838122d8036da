"""Prepared graphs on disk, which processes map into memory and share.

A file's name tells the database, the network, and a digest of all that the graph was made from, so
a stale file is never opened. Keeping is only a saving: where the disk refuses, nothing is kept.
"""

import fcntl
import hashlib
import json
import mmap
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, get_type_hints
from weakref import WeakValueDictionary

import numpy as np
import platformdirs
from numpy.typing import NDArray

from pathdiv_db.db.session import Session
from pathdiv_db.engines import edges as edge_table
from pathdiv_db.engines.memory.compiled import SOURCES
from pathdiv_db.engines.memory.graph import MemoryGraph, unknown_network

FEWEST_EDGES = 2_000
"""A smaller network is prepared in no time."""
UNUSED_S = 30 * 24 * 3600
_ALIGNMENT = 64
_WORDS_PER_SUM = 4096
_CODE = SOURCES, Path(edge_table.__file__).read_bytes()

_IDENTITY = """
    SELECT concat_ws(' ', g, g.xmin, extract(epoch FROM n.loaded_at), n.vertex_count),
        n.edge_count, ARRAY(SELECT network_id FROM pathdiv.network)
    FROM pathdiv._graph g JOIN pathdiv.network n USING (network_id) WHERE network_id = %s
"""

_in_use: WeakValueDictionary[str, MemoryGraph] = WeakValueDictionary()


def graph_folder() -> Path:
    """``graphs`` in ``$PATHDIV_HOME``, or else in the user's cache folder."""
    home = os.environ.get("PATHDIV_HOME") or platformdirs.user_cache_dir("pathdiv")
    return Path(home).expanduser() / "graphs"


def kept_graph(session: Session, network_id: int) -> MemoryGraph:
    """A network's graph: one that this process has, one from disk, or a new one that is kept."""
    row = session.execute(_IDENTITY, [network_id]).fetchone()
    if row is None:
        raise unknown_network(network_id)
    identity, edges, networks = row
    if edges < FEWEST_EDGES:
        return MemoryGraph.load(session, network_id)
    database = _digest(session.info.host, session.info.port, session.info.dbname)
    file = graph_folder() / f"{database}-{network_id}-{_digest(identity, _CODE)}.graph"
    graph = _in_use.get(file.name) or _read(file)
    if graph is None:
        with _turn(file.parent):
            graph = _in_use.get(file.name) or _read(file) or _prepare(session, network_id, file)
            _in_use[file.name] = graph
    with suppress(OSError):
        _clear(file, networks)
    return _in_use.setdefault(file.name, graph)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Of workers that start together, one prepares the graph and the others wait for it."""
    with ExitStack() as stack:
        with suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def _prepare(session: Session, network_id: int, file: Path) -> MemoryGraph:
    graph, draft = MemoryGraph.load(session, network_id), file.with_suffix(".draft")
    try:
        _write(graph, draft)
        draft.replace(file)
    except OSError:
        return graph
    finally:
        with suppress(OSError):
            draft.unlink()
    return _read(file) or graph


def _clear(current: Path, networks: list[int]) -> None:
    """Delete what belongs to networks that are gone or changed, and what has long been unused."""
    os.utime(current)
    database, network, _ = current.stem.split("-")
    alive = {str(each) for each in networks} - {network}
    for file in current.parent.glob("*-*-*"):
        theirs, their_network, _ = file.stem.split("-", 2)
        gone = theirs == database and their_network not in alive
        unused = file.stat().st_mtime < time.time() - UNUSED_S
        if file.suffix in (".graph", ".draft") and file != current and (gone or unused):
            file.unlink()


def _write(graph: MemoryGraph, file: Path) -> None:
    """The arrays, a description in JSON, its offset, and a checksum of all that."""
    with file.open("w+b") as out:

        def pad() -> int:
            out.write(b" " * (-out.tell() % _ALIGNMENT))
            return out.tell()

        def describe(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                offset = pad()
                out.write(np.ascontiguousarray(value).data)
                return [value.dtype.str, value.shape, offset]
            if isinstance(value, int | float):
                return value
            return {name: describe(getattr(value, name)) for name in get_type_hints(type(value))}

        description = json.dumps(describe(graph))
        offset = pad()
        out.write(description.encode())
        pad()
        out.write(np.uint64(offset).tobytes())
        out.flush()
        out.write(_checksum(np.memmap(file, np.uint64, "r")).tobytes())


def _read(file: Path) -> MemoryGraph | None:
    """None if the file is missing or damaged. Compiled code would crash on a wrong index."""
    try:
        with file.open("rb") as source:
            # Read-only arrays would be other types to Numba, and be compiled for again.
            content = mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_COPY)
        words = np.frombuffer(content, np.uint64)
        if words[-1] != _checksum(words[:-1]):
            return None
        description = json.loads(content[int(words[-2]) : -16])
    except (OSError, ValueError, IndexError):
        return None

    def restore(kind: Any, value: Any) -> Any:
        if isinstance(value, list):
            dtype, shape, offset = value
            return np.ndarray(shape, dtype, content, offset)
        if isinstance(value, dict):
            kinds = get_type_hints(kind)
            return kind(**{name: restore(kinds[name], each) for name, each in value.items()})
        return value

    graph: MemoryGraph = restore(MemoryGraph, description)
    return graph


def _checksum(words: NDArray[np.uint64]) -> np.uint64:
    """A CRC of sums, which is several times as fast as one of the bytes."""
    sums = np.add.reduceat(words, np.arange(0, len(words), _WORDS_PER_SUM))
    return np.uint64(zlib.crc32(sums.tobytes()))
