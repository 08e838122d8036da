"""The connection options and role settings of a team's server, over TCP and TLS."""

import os
import shutil
import subprocess
import time
import warnings

import pandas as pd
import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

import pathdiv_db as pdv
from pathdiv_db.batch.workers import job_count
from pathdiv_db.db import programs
from pathdiv_db.db.connection import Connection
from tests.conftest import PATHDIV, administer
from tests.dependability.town import END, SIDE, START
from tests.team_server import team_server

EDGES = 2 * SIDE * (SIDE - 1)


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    with team_server(tmp_path_factory.mktemp("team")) as team:
        yield team


@pytest.fixture
def load(town_file, tmp_path, monkeypatch):
    """Call it with a DSN, for the warnings and each address that the real osm2pgsql was given."""
    wrapper, noted = tmp_path / "osm2pgsql", tmp_path / "arguments"
    real = shutil.which("osm2pgsql")
    wrapper.write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" >>"{noted}"\nexec "{real}" "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def load(dsn):
        with warnings.catch_warnings(record=True) as caught, pdv.connect(dsn) as db:
            warnings.simplefilter("always")
            assert db.load(town_file, name="town", replace=True).summary.edge_count == EDGES
        lines = [line.partition("=") for line in noted.read_text().splitlines()]
        tried = [conninfo_to_dict(value) for flag, _, value in lines if flag == "--database"]
        return [str(each.message) for each in caught if each.category is pdv.PathdivWarning], tried

    return load


def test_a_plain_address_works_at_the_first_try(team, load):
    warned, tried = load(team.by_password)
    assert (warned, len(tried)) == ([], 2)  # one run for the ways, and one for the nodes


def test_options_that_do_not_bear_on_safety_need_no_warning(team, load):
    negotiation = "direct" if team.server.major >= 17 else "postgres"
    options = {"sslmode": "require", "sslnegotiation": negotiation, "max_protocol_version": "3.0"}
    hosts = {"host": "127.0.0.1,localhost", "load_balance_hosts": "random"}
    warned, tried = load(make_conninfo(team.by_password, **options, **hosts))
    assert (warned, tried[-1]["sslmode"]) == ([], "require")


def test_under_tls_osm2pgsql_is_held_to_scram_too(team, load):
    warned, tried = load(make_conninfo(team.by_password, require_auth="scram-sha-256"))
    assert warned == []
    assert "require_auth" in tried[-1] or tried[-1]["channel_binding"] == "require"


@pytest.mark.parametrize("place", ["address", "environment", "service"])
def test_a_safeguard_is_kept_or_its_loss_is_told(team, load, place, tmp_path, monkeypatch):
    dsn = make_conninfo(team.by_password, sslmode="disable")
    if place == "address":
        dsn += " require_auth=scram-sha-256"
    elif place == "environment":
        monkeypatch.setenv("PGREQUIREAUTH", "scram-sha-256")
    else:
        (tmp_path / "services").write_text("[roads]\nrequire_auth=scram-sha-256\n")
        monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
        dsn += " service=roads"
    warned, tried = load(dsn)
    assert tried[0]["require_auth"] == "scram-sha-256"
    told = ["too old for require_auth=scram-sha-256" in text for text in warned]
    assert told == ([] if "require_auth" in tried[-1] else [True])


def test_a_server_that_fails_the_safeguard_is_refused(team):
    with pytest.raises(pdv.ServerUnavailableError, match="authentication method requirement"):
        pdv.connect(make_conninfo(team.by_password, require_auth="gss"))


def test_certificates_and_the_systems_authorities(team, load, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", team.root)
    warned, tried = load(make_conninfo(team.by_certificate, sslrootcert="system"))
    assert (warned, tried[-1]["sslmode"]) == ([], "verify-full")


def test_other_sessions_of_one_job_go_to_the_host_that_was_drawn(team):
    dsn = make_conninfo(team.by_password, host="127.0.0.1,localhost", load_balance_hosts="random")
    with Connection(dsn) as connection, connection.session() as session:
        assert conninfo_to_dict(connection.conninfo)["host"] == session.info.host
        assert conninfo_to_dict(connection.dsn)["host"] == "127.0.0.1,localhost"


def test_an_old_psql_is_not_trusted_with_a_new_safeguard(team):
    dsn = make_conninfo(team.by_password, require_auth="scram-sha-256")
    command = [PATHDIV, "psql", "-XAtc", "SELECT 1"]
    environment = os.environ | {"PATHDIV_DSN": dsn}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout == "1\n"
    assert ("require_auth" in done.stderr) == (programs.major(programs.client("psql")) < 16)


def test_work_in_the_client_outlasts_a_limit_on_idle_transactions(server, dsn, town_file):
    name = conninfo_to_dict(dsn)["dbname"]
    administer(server, f"ALTER DATABASE {name} SET idle_in_transaction_session_timeout = 200")
    idle = "SELECT FROM pg_stat_activity WHERE datname = %s AND state = 'idle in transaction'"
    dawdled = []

    def dawdle(*progress):
        if not dawdled and watcher.execute(idle, [name]).rowcount:
            time.sleep(0.4)
            dawdled.append(True)

    class Slow(pdv.IterativeStrategy):
        def update(self, costs, path):
            time.sleep(0.4)

    demand = pd.DataFrame({"origin": [START], "destination": [END], "trips": [300]})
    with psycopg.connect(dsn, autocommit=True) as watcher, pdv.connect(dsn, progress=dawdle) as db:
        town = db.load(town_file, name="town")
        assert dawdled
        assert town.route(START, END, Slow(), k=2).metrics.path_count == 2
        assert town.study([(START, END)], [Slow()], k=2, jobs=1).finished
        assert town.balance(demand, strategy=Slow(), k=2).routed_trips == 300
        with db.engine.connect() as own:
            limit = own.exec_driver_sql("SHOW idle_in_transaction_session_timeout").scalar()
    assert limit == "200ms"


def test_workers_keep_within_a_limit_on_connections(server, dsn):
    name = conninfo_to_dict(dsn)["dbname"]
    administer(server, f"ALTER DATABASE {name} CONNECTION LIMIT 1")
    with Connection(dsn) as connection:
        assert job_count(connection, None) == 1
