"""The options that several commands share, and the connection that they describe."""

import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

import pathdiv_db as pdv
from pathdiv_db.cli import output
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.extras import install_command
from pathdiv_loaders.progress import Progress

if TYPE_CHECKING:
    from pathdiv_db.db.connection import Connection
    from pathdiv_db.engines.choice import EngineChoice

_SLOW_S = 10

NetworkName = Annotated[str, Argument(metavar="NET", help="The name of a loaded network.")]
Dsn = Annotated[
    str | None,
    Option(
        "--dsn",
        metavar="DSN",
        help="The database, as a URL or conninfo. By default $PATHDIV_DSN, else a private server.",
    ),
]
Timeout = Annotated[
    float | None,
    Option("--timeout", metavar="SECONDS", help="Stop the work if it takes longer than this."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Engine = Annotated[
    str,
    Option(
        "--engine",
        metavar="auto|pgrouting|memory",
        envvar="PATHDIV_ENGINE",
        show_envvar=False,
        help="What finds the paths. auto takes memory if it is installed and the job repays it. "
        "$PATHDIV_ENGINE overrides the default.",
    ),
]
Jobs = Annotated[
    int | None,
    Option("--jobs", metavar="N", help="How many workers to use. By default, the cores."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Route on the workers of this Dask scheduler."),
]
DoorToDoor = Annotated[
    bool,
    Option(
        "--door-to-door/--no-door-to-door",
        help="Start and end part-way along the nearest roads, or else at junctions.",
    ),
]
MaxSnap = Annotated[
    float, Option("--max-snap", metavar="METRES", help="How far a point may be from the roads.")
]
Avoid = Annotated[
    list[str] | None,
    Option(
        "--avoid",
        metavar="WHAT",
        help="Close an edge id, a road by name, a box WEST,SOUTH,EAST,NORTH or the areas of a "
        "file, for this job only. Repeat it for more.",
    ),
]
Costs = Annotated[
    Path | None,
    Option(
        "--costs",
        metavar="FILE",
        help="Your own costs for this job: a table of id, cost and perhaps reverse_cost.",
    ),
]
Background = Annotated[
    str | None,
    Option(
        "--background",
        metavar="FILE",
        help="Flows that are there already: a table of edge_id, forward and flow, or a GMNS "
        "link_performance.csv.",
    ),
]
Matrix = Annotated[
    str | None,
    Option("--matrix", metavar="NAME", help="Which matrix of an OMX file, or sheet of a workbook."),
]
Zones = Annotated[
    str | None,
    Option(
        "--zones",
        metavar="FILE",
        help="A point or polygon for each zone_id that the trips name. By default, the network's.",
    ),
]
Distinct = Annotated[bool, Option("--distinct", help="Keep each of the k paths only once.")]
MaxStretch = Annotated[
    float | None,
    Option("--max-stretch", metavar="X", help="Leave out paths above X times the shortest."),
]
Seed = Annotated[
    int | None,
    Option("--seed", metavar="N", help="Repeat the random draws of earlier work with this seed."),
]


@contextmanager
def connection(
    dsn: str | None, timeout: float | None = None, *, engine: str | None = None
) -> Iterator["Connection"]:
    """Connect, with progress on standard error and one time limit for the block."""
    from pathdiv_db.db.connection import Connection

    with (
        output.progress() as progress,
        Connection(dsn, timeout_s=timeout, progress=_with_hint(progress, engine)) as opened,
        opened.operation(),
    ):
        yield opened


@contextmanager
def connected(
    dsn: str | None, timeout: float | None = None, *, engine: str | None = None
) -> Iterator["pdv.Database"]:
    """The database behind such a connection."""
    with connection(dsn, timeout, engine=engine) as opened:
        yield pdv.Database(opened)


def engine(name: str) -> "EngineChoice":
    """The text of ``--engine``, which the library checks."""
    return cast("EngineChoice", name)


def closures(avoid: list[str] | None) -> list[Any]:
    """What ``--avoid`` closes."""
    return [_closure(text) for text in avoid or []]


def _closure(text: str) -> object:
    if re.fullmatch(r"\s*-?[0-9]{1,30}\s*", text):
        return int(text)
    try:
        numbers = [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        return text
    if len(numbers) == 1:
        return text
    if len(numbers) != 4 or not all(map(math.isfinite, numbers)) or re.fullmatch(r"[0-9, ]*", text):
        raise InvalidParameterError(
            f"--avoid cannot be {text[:80]!r}.",
            "Write a box as WEST,SOUTH,EAST,NORTH with decimal points. "
            "For several edges, repeat --avoid.",
        )
    import shapely

    west, south, east, north = numbers
    return shapely.box(west, south, east, north)


def _with_hint(progress: Progress, engine: str | None) -> Progress:
    """Say once, when a job on pgRouting turns out long, that there is a faster engine."""
    installed = find_spec("numba") is not None
    if engine != "pgrouting" and (engine != "auto" or installed):
        return progress
    started, hinted = time.monotonic(), False

    def report(task: str, done: int, total: int | None) -> None:
        nonlocal hinted
        spent_s = time.monotonic() - started
        share = done / total if total else 1.0
        if not hinted and spent_s > max(_SLOW_S, 3 * _SLOW_S * share):
            hinted = True
            install = "" if installed else f" Install it with: {install_command('fast')}"
            output.note(f"Hint: --engine memory finds the same paths many times faster.{install}")
        progress(task, done, total)

    return report
