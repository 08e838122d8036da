"""Rules that hold for every object in schema pathdiv, whoever adds it."""

import re

import pytest

import pathdiv_db as pdv
from pathdiv_db import errors
from pathdiv_db.db.schema import sql_folder
from tests.conftest import CHECKOUT
from tests.sql.toy import rows

RELATIONS = """
    SELECT relname, obj_description(oid, 'pg_class') FROM pg_class
    WHERE relnamespace = 'pathdiv'::regnamespace AND relkind IN ('r', 'p', 'v', 'm', 'c')
        AND relname !~ '^_'
"""
COLUMNS = """
    SELECT relname || '.' || attname, col_description(c.oid, attnum), atttypid::regtype::text
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
    WHERE relnamespace = 'pathdiv'::regnamespace AND relkind IN ('r', 'p', 'v', 'm', 'c')
        AND relname !~ '^_'
"""
FUNCTIONS = """
    SELECT proname, obj_description(oid, 'pg_proc') FROM pg_proc
    WHERE pronamespace = 'pathdiv'::regnamespace AND proname !~ '^_'
"""
UNIT = re.compile(
    r"unit|^the same|metres|km/h|seconds|\bbits\b|number of|\bin (paths|trips)\b|WGS 84",
    re.IGNORECASE,
)


@pytest.fixture(scope="module")
def catalogue(new_database):
    with pdv.connect(new_database()) as db:
        yield db


@pytest.mark.parametrize("query", [RELATIONS, COLUMNS, FUNCTIONS], ids=["tables", "columns", "fn"])
def test_everything_public_has_a_comment(catalogue, query):
    found = rows(catalogue, query)
    assert len(found) > 10
    assert [name for name, comment, *_ in found if not (comment or "").endswith(".")] == []


def test_the_schema_has_a_comment(catalogue):
    [(comment,)] = rows(
        catalogue, "SELECT obj_description('pathdiv'::regnamespace, 'pg_namespace')"
    )
    assert comment


def test_every_quantity_names_its_unit(catalogue):
    assert [
        name
        for name, comment, kind in rows(catalogue, COLUMNS)
        if kind.startswith(("double precision", "numeric", "geometry")) and not UNIT.search(comment)
    ] == []


def test_public_functions_name_their_arguments(catalogue):
    assert rows(catalogue, FUNCTIONS + "AND pronargs > coalesce(cardinality(proargnames), 0)") == []


def test_no_function_looks_names_up_in_the_callers_search_path(catalogue):
    """A body is either bound when it is created, or runs under a path of its own.

    Private functions may rely on the path of the public one that calls them.
    """
    loose = """
        SELECT proname FROM pg_proc
        WHERE pronamespace = 'pathdiv'::regnamespace AND prosqlbody IS NULL
            AND (proname !~ '^_' OR prorettype = 'trigger'::regtype)
            AND NOT EXISTS (SELECT FROM unnest(proconfig) AS each WHERE each ~ '^search_path=')
    """
    assert rows(catalogue, loose) == []


def test_every_error_has_a_known_sqlstate_and_a_hint():
    known = {getattr(getattr(errors, name), "sqlstate", None) for name in errors.__all__}
    raised = [
        (path.name, statement)
        for path in sql_folder().rglob("*.sql")
        for statement in re.findall(
            r"\bRAISE\s+(?!DEBUG|NOTICE|WARNING)(?:'[^']*'|[^';])*;", path.read_text("utf-8")
        )
    ]
    assert len(raised) > 10
    for name, statement in raised:
        state = re.search(r"ERRCODE = ('\w+'|SQLSTATE)", statement)
        assert state, (name, statement)
        assert state[1] == "SQLSTATE" or state[1].strip("'") in known, (name, statement)
        assert "HINT =" in statement, (name, statement)


def test_the_reference_lists_every_public_object_and_sqlstate(catalogue):
    page = (CHECKOUT / "docs" / "sql.md").read_text("utf-8")
    public = {name for query in (RELATIONS, FUNCTIONS) for name, _ in rows(catalogue, query)}
    states = {getattr(getattr(errors, name), "sqlstate", None) for name in errors.__all__} - {None}
    listed = set(re.findall(r"^\| `(\w+)", page, re.MULTILINE))
    assert listed == public | states


def test_the_reference_gives_every_argument(catalogue):
    page = (CHECKOUT / "docs" / "sql.md").read_text("utf-8")
    listed = re.findall(r"^\| `(\w+)\((?:VARIADIC )?(.*?)\)`", page, re.MULTILINE)
    query = FUNCTIONS.replace("obj_description(oid, 'pg_proc')", "proargnames[:pronargs]")
    stored = [(name, ", ".join(arguments or [])) for name, arguments in rows(catalogue, query)]
    assert sorted(listed) == sorted(stored)


def test_the_reference_gives_each_sqlstate_its_class():
    page = (CHECKOUT / "docs" / "sql.md").read_text("utf-8")
    listed = re.findall(r"^\| `(PD\d+)` \| `(\w+)`", page, re.MULTILINE)
    assert len(listed) > 10
    assert listed == [(getattr(errors, name).sqlstate, name) for _, name in listed]
