"""Opening one server session, with the settings that pathdiv relies on."""

import os
import selectors
from contextlib import suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from pathdiv_db.db.failures import unreachable
from pathdiv_db.errors import DatabaseError

Session = psycopg.Connection[tuple[Any, ...]]

_CONNECT_TIMEOUT_S = 10
_PROBE_TIMEOUT_S = 1.0

# These are SET rather than sent at start-up, because PgBouncer refuses start-up options.
_SETTINGS = """
    SET jit = off;
    SET extra_float_digits = 3;
    SET standard_conforming_strings = on;
    SET default_transaction_isolation = 'read committed';
    SET DateStyle = ISO
"""
# Not every session can take these, and pathdiv works without them.
_OPTIONAL_SETTINGS = (
    # Fixed once a session has used a temporary table, as one from a pooler may have. Kept small,
    # because even tiny runs fill every buffer in time: PostgreSQL takes a new one before an old.
    "SET temp_buffers = '16MB'",
    # Stops the query of a client that was killed. Servers on Windows cannot do it.
    "SET client_connection_check_interval = '1s'",
)

# The user's own path stays in front, so that their unqualified tables mean what they do in psql.
_EXTEND_SEARCH_PATH = """
    SELECT set_config('search_path', string_agg(quote_ident(name), ', ' ORDER BY place), false)
    FROM (
        SELECT name, min(place) AS place
        FROM unnest(current_schemas(false) || ARRAY(
            SELECT n.nspname FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace
            WHERE e.extname IN ('postgis', 'pgrouting')
        )) WITH ORDINALITY AS schemas (name, place)
        GROUP BY name
    ) AS path
"""


def dial(conninfo: str) -> Session:
    """Connect in autocommit mode, and change nothing."""
    defaults: dict[str, Any] = {"fallback_application_name": "pathdiv", "client_encoding": "UTF8"}
    given = conninfo_to_dict(conninfo)
    if "connect_timeout" not in given and "PGCONNECT_TIMEOUT" not in os.environ:
        defaults["connect_timeout"] = _CONNECT_TIMEOUT_S
    try:
        return psycopg.connect(conninfo, autocommit=True, **defaults)
    except (psycopg.Error, UnicodeError) as error:
        report = str(error)
    # Raised out here, so that it does not carry the driver's error, which holds the password.
    raise unreachable(report)


def configure(session: Session) -> None:
    """Apply pathdiv's settings to this session alone."""
    session.execute(_SETTINGS)
    for setting in _OPTIONAL_SETTINGS:
        with suppress(psycopg.errors.InvalidParameterValue, psycopg.errors.UndefinedObject):
            session.execute(setting)
    find_extensions(session)


def find_extensions(session: Session) -> None:
    """Let queries call PostGIS and pgRouting unqualified, wherever they are installed."""
    session.execute(_EXTEND_SEARCH_PATH)


def pooled_backend(session: Session, conninfo: str) -> int | None:
    """The server process behind a pooler, or None if the connection is direct.

    Raises if the pooler lends that process to other clients between transactions.
    """
    backend = backend_pid(session)
    if backend == session.info.backend_pid:
        return None
    if _lent_backend(conninfo) == backend or backend_pid(session) != backend:
        raise pool_mode_error()
    return backend


def backend_pid(session: Session) -> int:
    """The server process that answers now."""
    [(pid,)] = session.execute("SELECT pg_backend_pid()", prepare=False)
    return int(pid)


def pool_mode_error() -> DatabaseError:
    """The refusal of a pooler that does not keep sessions apart."""
    return DatabaseError(
        "The connection pooler shares server sessions between clients, "
        "but pathdiv keeps its costs and locks in the session.",
        "Set pool_mode = session for this database in PgBouncer, or connect to PostgreSQL itself.",
    )


def _lent_backend(conninfo: str) -> int | None:
    """The process that a second client is given; None if it has to queue for one."""
    with dial(conninfo) as other, selectors.DefaultSelector() as selector:
        other.pgconn.send_query(b"SELECT pg_backend_pid()")
        selector.register(other.fileno(), selectors.EVENT_READ)
        result = other.pgconn.get_result() if selector.select(_PROBE_TIMEOUT_S) else None
        pid = result.get_value(0, 0) if result is not None and result.ntuples else None
        other.close()
    return int(pid) if pid else None
