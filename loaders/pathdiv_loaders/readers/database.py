"""An edge table that is in the database already, such as the ``ways`` of osm2pgrouting."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import psycopg
from psycopg import sql

from pathdiv_loaders.errors import SourceNotFoundError
from pathdiv_loaders.readers import files
from pathdiv_loaders.readers.table import Columns, Table
from pathdiv_loaders.readers.table.grid import gather

_DESCRIBE = """
    SELECT n.nspname, c.relname, has_any_column_privilege(c.oid, 'SELECT'), ARRAY(
        SELECT attname::text FROM pg_attribute
        WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = to_regclass(%s) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
"""


def read_database_table(session: psycopg.Connection[Any], name: str, columns: Columns) -> Table:
    """The table or view with this name, written as in SQL."""
    origin = f"Table {name}"
    relation, headings = _describe(session, name)
    positions = columns.locate(headings, origin)
    if not positions:
        return gather(origin, headings, [], columns, typed=True)
    wanted = [headings[position] for position in positions.values()]
    # In a fixed order, so that the same rows give the same network and the same checksum.
    order = [headings[positions[key]] for key in ("id", "source", "target") if key in positions]
    query = sql.SQL("COPY (SELECT {} FROM {} {}) TO STDOUT").format(
        sql.SQL(", ").join(map(sql.Identifier, wanted)),
        relation,
        sql.SQL("ORDER BY ") + sql.SQL(", ").join(map(sql.Identifier, order))
        if order
        else sql.SQL(""),
    )
    found = Columns(dict.fromkeys(positions, ()), dict(zip(positions, wanted, strict=True)))
    with session.cursor().copy(query) as copy:
        table = gather(origin, wanted, _rows(copy.rows(), origin), found, typed=True)
    table.all_headings = headings
    if "id" in table:
        table.rows = [f"with id {each}" for each in table.texts("id")]
    return table


def _describe(session: psycopg.Connection[Any], name: str) -> tuple[sql.Identifier, list[str]]:
    try:
        with session.transaction():
            found = session.execute(_DESCRIBE, [name]).fetchone()
    except (
        psycopg.errors.InvalidName,
        psycopg.errors.SyntaxError,
        psycopg.errors.FeatureNotSupported,
    ):
        found = None
    if found is None:
        raise SourceNotFoundError(
            f"The database has no table or view {name!r}.",
            'Write its name as in SQL, such as table:ways or table:city."Main Roads".',
        )
    schema, table, readable, headings = found
    if not readable:
        raise SourceNotFoundError(
            f"You may not read table {name}.", "Ask its owner to GRANT SELECT on it."
        )
    return sql.Identifier(schema, table), headings


def _rows(rows: Iterable[Sequence[str | None]], origin: str) -> Iterator[tuple[int, list[str]]]:
    size = 0
    for number, row in enumerate(rows, start=1):
        cells = [cell or "" for cell in row]
        size += sum(map(len, cells)) + len(cells)
        files.check_size(origin, size)
        yield number, cells
