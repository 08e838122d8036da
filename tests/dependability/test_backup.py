import subprocess

import psycopg
from psycopg.conninfo import conninfo_to_dict

import pathdiv_db as pdv
from pathdiv_db.db import programs
from tests.dependability.town import END, START, contents, found_paths


def test_a_dump_restores_under_another_name(populated, new_database, tmp_path):
    restored, file = new_database("template0"), tmp_path / "roads.dump"
    dump = [programs.client("pg_dump"), "--format=custom", f"--file={file}", populated]
    restore = [programs.client("pg_restore"), "--no-owner", "--no-privileges", "--exit-on-error"]
    subprocess.run(dump, check=True)
    subprocess.run([*restore, f"--dbname={restored}", file], check=True)

    # Metrics and layers answer in plain SQL, before pathdiv has connected.
    views = contents(restored, "v")
    assert views == contents(populated, "v")
    assert all(views[name] for name in views if name.startswith("layer_") or "metrics" in name)
    assert contents(restored) == contents(populated)

    with pdv.connect(restored) as db:
        again = db.network("town").route(START, END, pdv.PathPenalization(p=0.1), k=10)
        assert found_paths(again) == found_paths(db.run(1))
    styled = "SELECT f_table_name FROM layer_styles WHERE useasdefault AND f_table_catalog = %s"
    found = []
    for dsn in (populated, restored):
        pdv.connect(dsn).close()
        with psycopg.connect(dsn) as session:
            found.append(set(session.execute(styled, [conninfo_to_dict(dsn)["dbname"]])))
    assert found[0] == found[1] >= {("layer_path",), ("layer_edge_load",)}
