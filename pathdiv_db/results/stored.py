"""Finding one stored result by its id, with no heavy library."""

from numbers import Integral
from typing import Any, Literal, TypeGuard

from psycopg import sql
from psycopg.rows import namedtuple_row

from pathdiv_db.db.session import Session
from pathdiv_db.errors import UnknownRunError

Kind = Literal["run", "batch", "study", "balance"]

_PLURALS = {"run": "runs", "batch": "batches", "study": "studies", "balance": "balances"}
_FIND = sql.SQL("""
    SELECT r.*, n.name AS network_name
    FROM {table} r JOIN pathdiv.network n USING (network_id) WHERE r.{key} = %s
""")
_LATEST = {
    "batch": (
        "SELECT max(batch_id) FROM pathdiv.batch WHERE finished",
        "There is no finished batch.",
        "Make one with: pathdiv route-many NET --trips FILE",
    ),
    "study": (
        "SELECT max(study_id) FROM pathdiv.study_status WHERE finished",
        "There is no finished study.",
        "Run: pathdiv study NET --out DIR",
    ),
    "balance": (
        "SELECT max(balance_id) FROM pathdiv.balance",
        "No balance is stored yet.",
        "Make one with: pathdiv balance NET --demand FILE",
    ),
}


def find(session: Session, kind: Kind, result_id: object) -> Any:
    """The row of a result, with its ``network_name``. But for a run, None means the latest."""
    if result_id is None and kind in _LATEST:
        query, cause, hint = _LATEST[kind]
        [(result_id,)] = session.execute(query)
        if result_id is None:
            raise UnknownRunError(cause, hint)
    if is_index(result_id):
        names = {"table": sql.Identifier("pathdiv", kind), "key": sql.Identifier(f"{kind}_id")}
        cursor = session.cursor(row_factory=namedtuple_row)
        for row in cursor.execute(_FIND.format(**names), [int(result_id)]):
            return row
    shown = int(result_id) if is_index(result_id) else result_id
    raise UnknownRunError(
        f"There is no {kind} {shown!r}.",
        f"List the stored {_PLURALS[kind]} with: pathdiv {_PLURALS[kind]}",
    )


def is_index(value: object) -> TypeGuard[Integral]:
    """Whether a value could be the id of a result, or a number within one."""
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 < int(value) < 2**31
