"""Running osm2pgsql, version 1.8 or later."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from pathdiv_loaders.errors import MissingDependencyError, UnreadableSourceError
from pathdiv_loaders.job import Job
from pathdiv_loaders.osm.extract import MOVED_IDS

_OLDEST = (1, 8)
_POLL_S = 0.1
_INSTALL = "Run `make setup` in the checkout, or see docs/install.md for what to install."


@dataclass(frozen=True)
class Osm2pgsql:
    """The installed program."""

    program: str
    version: tuple[int, ...]

    def options(self, schema: str) -> list[str]:
        """The options that depend on the version."""
        options = ["--extra-attributes"] if self.version < (2,) else []
        # Without this, it would overwrite the properties of the user's own imports.
        return options + ([f"--schema={schema}"] if self.version >= (1, 9) else [])

    def stage(self, job: Job, extract: Path, schema: str) -> None:
        """Import a sorted file into the schema. Its folder must be private, and is written to."""
        folder = extract.parent
        (folder / "style.lua").write_bytes(files(__package__).joinpath("style.lua").read_bytes())
        conninfo, environment = _credentials(job, folder)
        environment |= {"PATHDIV_STAGING": schema, "PATHDIV_MOVED_IDS": str(MOVED_IDS)}
        command = [
            self.program,
            "--output=flex",
            f"--style={folder / 'style.lua'}",
            f"--database={conninfo}",
            "--log-level=error",
            "--log-progress=false",
            "--number-processes=1",
            *self.options(schema),
            str(extract),
        ]
        with subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            try:
                output = _wait(job, process)
            finally:
                process.kill()
                process.wait()
        if process.returncode:
            raise _failure(output, process.returncode)


def find_osm2pgsql() -> Osm2pgsql:
    """The osm2pgsql on the PATH, if it is new enough."""
    program = shutil.which("osm2pgsql")
    if program is None:
        raise MissingDependencyError("Loading OpenStreetMap needs osm2pgsql.", _INSTALL)
    try:
        done = subprocess.run([program, "--version"], capture_output=True, errors="replace")
        said = done.stdout + done.stderr
    except OSError as error:
        said = str(error)
    found = re.search(r"osm2pgsql version (\d+(?:\.\d+)+)", said)
    if found is None:
        raise MissingDependencyError(f"{program} does not run: {said.strip()[:200]}", _INSTALL)
    version = tuple(map(int, found[1].split(".")))
    if version < _OLDEST:
        raise MissingDependencyError(
            f"{program} is version {found[1]}, but pathdiv needs 1.8 or later.",
            "Install a newer one and put it first on the PATH.",
        )
    return Osm2pgsql(program, version)


def _credentials(job: Job, folder: Path) -> tuple[str, dict[str, str]]:
    """A conninfo that may show in the process list, and the environment that completes it."""
    given = conninfo_to_dict(job.conninfo)
    settings = {key: str(value) for key, value in given.items() if value is not None}
    # Its libpq may have other defaults than ours, or choose another of several hosts.
    server = job.session.info
    settings |= {"host": server.host, "port": str(server.port)}
    settings |= {"dbname": server.dbname, "user": server.user, "client_encoding": "UTF8"}
    if server.hostaddr:
        settings["hostaddr"] = server.hostaddr
    environment = dict(os.environ)
    if password := settings.pop("password", None):
        escaped = re.sub(r"[\\:]", r"\\\g<0>", password)
        environment["PGPASSFILE"] = _write_private(folder / "pgpass", f"*:*:*:*:{escaped}\n")
        environment.pop("PGPASSWORD", None)
        settings.pop("passfile", None)
    if key_password := settings.pop("sslpassword", None):
        service = f"[pathdiv]\nsslpassword={key_password}\n"
        environment["PGSERVICEFILE"] = _write_private(folder / "pgservice", service)
        settings["service"] = "pathdiv"
    return make_conninfo("", **settings), environment


def _write_private(path: Path, text: str) -> str:
    path.touch(mode=0o600)
    path.write_text(text, encoding="utf-8")
    return str(path)


def _wait(job: Job, process: "subprocess.Popen[str]") -> str:
    while True:
        job.check_deadline()
        try:
            return process.communicate(timeout=_POLL_S)[0]
        except subprocess.TimeoutExpired:
            job.progress("Staging roads", 0, None)


def _failure(output: str, status: int) -> Exception:
    said = " ".join(re.sub(r"(?m)^[\d-]+ [\d:]+ +(ERROR: )?", "", output).split())[:500]
    if "invalid byte sequence" in said:
        return UnreadableSourceError(
            "The OSM data holds a tag that is not valid UTF-8.", "Download or export it again."
        )
    # The library turns the driver's errors into its own, so these are told like any other.
    ending = f"it was stopped by signal {-status}" if status < 0 else f"exit status {status}"
    return psycopg.DatabaseError(f"osm2pgsql failed: {said or ending}")
