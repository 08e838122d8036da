"""The options that several commands share, and the connection that they describe."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import pathdiv_db as pdv
from pathdiv_db.cli import output

if TYPE_CHECKING:
    from pathdiv_db.db.connection import Connection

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
        metavar="pgrouting|memory",
        help="What finds the paths. Both store the same tables; memory is for very large jobs.",
    ),
]
Seed = Annotated[
    int | None,
    Option("--seed", metavar="N", help="Repeat the random draws of earlier work with this seed."),
]


@contextmanager
def connection(dsn: str | None, timeout: float | None = None) -> Iterator["Connection"]:
    """Connect, with progress on standard error and one time limit for the block."""
    from pathdiv_db.db.connection import Connection

    with (
        output.progress() as progress,
        Connection(dsn, timeout_s=timeout, progress=progress) as opened,
        opened.operation(),
    ):
        yield opened


@contextmanager
def connected(dsn: str | None, timeout: float | None = None) -> Iterator["pdv.Database"]:
    """The database behind such a connection."""
    with connection(dsn, timeout) as opened:
        yield pdv.Database(opened)
