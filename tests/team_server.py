"""A real server on loopback, with TLS, passwords and client certificates, as a team has one."""

import os
import socket
import subprocess
from contextlib import contextmanager
from types import SimpleNamespace

from psycopg.conninfo import make_conninfo

from pathdiv_db.db.private import PrivateServer
from tests.conftest import administer, remove_server

RULES = """
local all postgres trust
hostssl all by_certificate 127.0.0.1/32 cert
host all by_password 127.0.0.1/32 scram-sha-256
"""


def certificate(folder, name, subject, *options):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
    command = ["openssl", "req", "-x509", *key, *files, "-subj", f"/CN={subject}", *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@contextmanager
def team_server(folder):
    """Yield the `server`, its DSNs `by_password` and `by_certificate`, and the `root` file."""
    signed = ["-CA", "root.crt", "-CAkey", "root.key"]
    certificate(folder, "root", "Test authority")
    certificate(folder, "server", "team", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certificate(folder, "client", "by_certificate", *signed)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # A private server opens no port, so only its files and its account are borrowed.
    server = PrivateServer(folder / "home")
    server.home.mkdir()
    server._create()
    server._make_socket_folder()
    (server.data / "pg_hba.conf").write_text(RULES)
    for name in ("root.crt", "server.crt", "server.key"):
        (server.data / name).touch(mode=0o600)
        (server.data / name).write_bytes((folder / name).read_bytes())
        os.chown(server.data / name, *server._account())
    settings = f"-h 127.0.0.1 -p {port} -k {server.socket_folder} -F -l -c ssl_ca_file=root.crt"
    server._pg_ctl("start", f"--options={settings}")
    try:
        admin = SimpleNamespace(dsn=make_conninfo(server.dsn, port=port))
        administer(admin, "CREATE DATABASE roads")
        administer(admin, "CREATE ROLE by_password LOGIN SUPERUSER PASSWORD 'hunter2'")
        administer(admin, "CREATE ROLE by_certificate LOGIN SUPERUSER")
        address = f"host=127.0.0.1 port={port} dbname=roads"
        files = {"sslcert": str(folder / "client.crt"), "sslkey": str(folder / "client.key")}
        yield SimpleNamespace(
            server=server,
            root=str(folder / "root.crt"),
            by_password=make_conninfo(address, user="by_password", password="hunter2"),
            by_certificate=make_conninfo(address, user="by_certificate", **files),
        )
    finally:
        server._pg_ctl("stop", "--mode=immediate")
        server.socket_folder.rmdir()
        remove_server(server.home)
