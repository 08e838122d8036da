"""A team's server, set up by the very statements of docs/database.md, with passwords."""

import os
import re
import shutil
import subprocess
import uuid
import zipfile
from types import SimpleNamespace

import psutil
import psycopg
import pytest
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict, make_conninfo

import pathdiv_db as pdv
from pathdiv_db.db import programs, schema
from pathdiv_db.db.session import dial
from tests.conftest import CHECKOUT, PASSWORD, PATHDIV, eventually
from tests.dependability.town import END, START, contents, found_paths, populate, schemas


@pytest.fixture(scope="module")
def team(new_database, town_file):
    """The addresses of two writers, a viewer and the administrator. Ann has done some work."""
    admin = new_database("template0")
    grants, people = re.findall(
        r"(?s)```sql\n(.*?)```", (CHECKOUT / "docs/database.md").read_text()
    )
    script = grants + people + re.sub(r"(?m)^.*\bvic\b.*$", "", people).replace("ann", "bob")
    # Roles belong to the whole server, so these get names of their own.
    tag = uuid.uuid4().hex[:8]
    script = re.sub(r"\b(ann|bob|vic|pathdiv_writer|pathdiv_viewer)\b", rf"\1_{tag}", script)
    logins = {}
    with dial(admin) as session:
        session.execute(script.replace("roads", conninfo_to_dict(admin)["dbname"]))
        for name in ("ann", "bob", "vic"):
            role = f"{name}_{tag}"
            secret = sql.Literal(PASSWORD).as_string()
            session.execute(f"ALTER ROLE {role} PASSWORD {secret}; GRANT with_password TO {role}")
            logins[name] = make_conninfo(admin, user=role, password=PASSWORD)
    with pdv.connect(logins["ann"]) as db:
        populate(db, town_file)
    return SimpleNamespace(admin=admin, **logins)


def test_the_password_is_really_asked_for(team):
    with pytest.raises(pdv.ServerUnavailableError, match="password"):
        pdv.connect(make_conninfo(team.ann, password="wrong"))


def test_a_second_writer_can_use_replace_and_upgrade_the_firsts_work(team, town_file):
    with pdv.connect(team.ann) as db:
        db.load(town_file, name="shared").route(START, END, k=2)
    with dial(team.admin) as session:
        session.execute("UPDATE pathdiv._applied SET checksum = '' WHERE file LIKE 'views/%'")
    with pdv.connect(team.bob) as db:
        shared = db.load(town_file, name="shared", replace=True, drop_runs=True)
        run = shared.route(START, END, pdv.PathPenalization(p=0.1), k=10)
        assert found_paths(run) == found_paths(db.run(1))
        db.drop_network("shared", drop_runs=True)
    with dial(team.vic) as session:
        assert schema.pending_files(session) == []
    assert schemas(team.admin) == {"public", "pathdiv"}


def test_a_viewer_reads_every_layer_metric_and_style(team, tmp_path):
    assert contents(team.vic, "v") == contents(team.admin, "v")
    with dial(team.vic) as session:
        assert session.execute("SELECT FROM public.layer_styles").rowcount > 0
    with pdv.connect(team.vic) as db, pdv.connect(team.ann) as writer:
        assert db.runs().equals(writer.runs())
        assert db.run(1).metrics_by_k().equals(writer.run(1).metrics_by_k())
        assert db.study().summary().equals(writer.study().summary())
        assert db.run(1).export(tmp_path / "run.geojson").stat().st_size > 0


def test_a_viewer_can_store_and_delete_nothing(team, town_file):
    before = contents(team.admin)
    with pdv.connect(team.vic) as db:
        for attempt in (
            lambda: db.network("town").route(START, END, k=1),
            lambda: db.load(town_file, name="mine"),
            lambda: db.drop_network("town", drop_runs=True),
            lambda: db.drop_run(1),
            lambda: db.study().drop(),
            lambda: db.balance().drop(),
        ):
            with pytest.raises(pdv.DatabaseError, match=r"permission denied.*grants"):
                attempt()
    assert contents(team.admin) == before


def test_the_password_is_in_no_process_list(team, town_file, tmp_path):
    """osm2pgsql is too quick to be caught, so a wrapper on the PATH notes its arguments."""
    wrapper, noted = tmp_path / "osm2pgsql", tmp_path / "arguments"
    wrapper.write_text(
        f'#!/bin/sh\necho "$@" >>"{noted}"\nexec "{shutil.which("osm2pgsql")}" "$@"\n'
    )
    wrapper.chmod(0o755)
    environment = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    command = [PATHDIV, "load", town_file, "--name", "watched", "--dsn", team.ann]
    with psycopg.connect(team.admin) as holder, dial(team.admin) as watcher:
        holder.execute("LOCK pathdiv.edge IN SHARE MODE")
        with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as client:
            try:
                waiting = (
                    "SELECT FROM pg_locks WHERE relation = 'pathdiv.edge'::regclass AND NOT granted"
                )
                eventually(lambda: watcher.execute(waiting).rowcount)
                listed = " ".join(psutil.Process(client.pid).cmdline())
            finally:
                holder.rollback()
    assert client.returncode == 0
    assert "watched" in listed
    assert "--database=" in noted.read_text()
    assert "hunter2" not in listed + noted.read_text()


def test_the_password_is_in_nothing_that_is_written(server, team, tmp_path):
    with pdv.connect(team.ann) as db:
        run = db.run(1)
        shown = repr([db, db.dsn, db.engine, db.network("town"), run, db.study().provenance()])
        db.write_qgis(tmp_path / "project.qgz", run)
        run.export(tmp_path / "run.gpkg")
        run.explore().save(tmp_path / "map.html")
        db.study().report(tmp_path / "study")
        db.balance().report(tmp_path / "balance")
    with zipfile.ZipFile(tmp_path / "project.qgz") as project:
        project.extractall(tmp_path / "project")
    subprocess.run(
        [programs.client("pg_dump"), "-f", tmp_path / "dump.sql", team.admin], check=True
    )

    files = [server.log, *(path for path in tmp_path.rglob("*") if path.is_file())]
    assert {".qgs", ".html", ".gpkg", ".csv", ".sql"} <= {path.suffix for path in files}
    assert [path for path in files if b"hunter2" in path.read_bytes()] == []
    assert "hunter2" not in shown


def test_extensions_in_a_schema_that_is_off_the_search_path(new_database, town_file, populated):
    dsn = new_database("template0")
    with dial(dsn) as session:
        session.execute(
            'CREATE SCHEMA "My GIS"; CREATE EXTENSION pgrouting SCHEMA "My GIS" CASCADE'
        )
    with pdv.connect(dsn) as db, pdv.connect(populated) as usual:
        town = populate(db, town_file)
        assert db.run(1).paths().equals(usual.run(1).paths())
        assert town.snap((8, 50)).vertex_id == START
    assert all(rows for name, rows in contents(dsn, "v").items() if name.startswith("layer_"))
    with dial(dsn) as session:
        assert session.execute(f"SELECT pathdiv.route('town', {START}, {END}, k => 2)").fetchone()
