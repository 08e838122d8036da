import subprocess
import uuid
from xml.etree import ElementTree

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

import pathdiv_db as pdv
from pathdiv_db.db import programs
from pathdiv_db.show.palette import CONGESTION_COLOURS, LOAD_COLOURS, ROUTE_COLOURS
from tests.sql.toy import HIGH, load_toy, rows

STYLED = 10
CURRENT = """
    SELECT count(*) FROM layer_styles s
    JOIN geometry_columns g USING (f_table_catalog, f_table_schema, f_table_name, f_geometry_column)
    WHERE useasdefault AND s.type = CASE g.type WHEN 'POINT' THEN 'Point' ELSE 'Line' END
"""
USERS_OWN = "SELECT s::text FROM layer_styles s WHERE styleqml::text = '<mine/>' ORDER BY id"


def test_every_layer_has_a_style_and_connecting_again_writes_nothing(db, dsn):
    assert rows(db, CURRENT) == [(STYLED,)]
    versions = "SELECT id, xmin::text FROM layer_styles ORDER BY id"
    before = rows(db, versions)
    pdv.connect(dsn).close()
    assert rows(db, "SELECT pathdiv.install_styles()") == [(0,)]
    assert rows(db, versions) == before


@pytest.mark.parametrize(
    ("style", "colours"),
    [
        ("_qml('load')", LOAD_COLOURS),
        ("_qml('congestion')", CONGESTION_COLOURS),
        ("_qml_routes(1)", (*ROUTE_COLOURS, ROUTE_COLOURS[0])),
    ],
)
def test_the_colours_are_those_of_the_other_maps(db, style, colours):
    load_toy(db).insert_paths([HIGH] * 8)
    [(qml,)] = rows(db, f"SELECT pathdiv.{style}")
    options = ElementTree.fromstring(qml).iterfind(".//Option[@name='line_color']")
    channels = [map(int, option.get("value").split(",")[:3]) for option in options]
    assert tuple("#" + bytes(each).hex() for each in channels) == colours


def test_users_rows_are_left_alone_and_stay_the_default(db):
    rows(
        db,
        """
        UPDATE layer_styles SET styleqml = '<mine/>' WHERE f_table_name = 'layer_path';
        INSERT INTO layer_styles
            (f_table_catalog, f_table_schema, f_table_name, stylename, styleqml)
        VALUES ('elsewhere', 'pathdiv', 'layer_network', 'pathdiv', '<mine/>');
        UPDATE layer_styles SET styleqml = '<old/>', description = pathdiv._style_mark('<old/>')
        WHERE f_table_name = 'layer_edge_load'
        """,
    )
    before = rows(db, USERS_OWN)
    assert rows(db, "SELECT pathdiv.install_styles()") == [(2,)]
    assert rows(db, USERS_OWN) == before
    assert rows(db, "SELECT FROM layer_styles WHERE styleqml::text = '<old/>'") == []
    defaults = "SELECT styleqml::text FROM layer_styles WHERE f_table_name = %s AND useasdefault"
    assert rows(db, defaults, "layer_path") == [("<mine/>",)]


def test_an_old_table_in_another_schema_is_used_and_not_hidden(db):
    rows(
        db,
        """
        TRUNCATE layer_styles; ALTER TABLE layer_styles DROP type;
        CREATE SCHEMA "my gis"; ALTER TABLE layer_styles SET SCHEMA "my gis";
        SELECT pathdiv.install_styles()
        """,
    )
    found = """SELECT to_regclass('public.layer_styles'), count(type) FROM "my gis".layer_styles"""
    assert rows(db, found) == [(None, STYLED)]


def test_a_restore_under_another_name_has_its_styles_after_one_connection(db, dsn, new_database):
    restored = new_database("template0")
    dump = subprocess.run([programs.client("pg_dump"), dsn], capture_output=True, check=True).stdout
    restore = [programs.client("psql"), "-Xq", "-v", "ON_ERROR_STOP=1", restored]
    subprocess.run(restore, input=dump, capture_output=True, check=True)
    with pdv.connect(restored) as copy:
        assert rows(copy, CURRENT) == rows(copy, "SELECT count(*) FROM layer_styles") == [(STYLED,)]


def test_a_role_that_may_not_write_styles_still_connects(db, dsn):
    role = f"viewer_{uuid.uuid4().hex[:8]}"
    rows(
        db,
        f"""
        DELETE FROM layer_styles; CREATE ROLE {role}; GRANT USAGE ON SCHEMA pathdiv TO {role};
        GRANT SELECT ON ALL TABLES IN SCHEMA pathdiv TO {role}
        """,
    )
    for setting in ("default_transaction_read_only=on", f"role={role}"):
        pdv.connect(make_conninfo(dsn, options=f"-c {setting}")).close()
    with psycopg.connect(dsn, options=f"-c role={role}") as viewer:
        with pytest.raises(psycopg.errors.InsufficientPrivilege) as refusal:
            viewer.execute("SELECT pathdiv.install_styles()")
        assert "may write to layer_styles" in refusal.value.diag.message_hint
    assert rows(db, "SELECT FROM layer_styles") == []


def test_a_locked_table_does_not_hold_up_connecting(dsn):
    with psycopg.connect(dsn) as editor:
        editor.execute("LOCK layer_styles")
        with pdv.connect(dsn) as db:
            assert rows(db, "SELECT current_database()") == [(conninfo_to_dict(dsn)["dbname"],)]
