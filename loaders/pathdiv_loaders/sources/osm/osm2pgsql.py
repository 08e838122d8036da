"""Running osm2pgsql, version 1.8 or later."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import psycopg

from pathdiv_loaders.errors import MissingDependencyError, UnreadableSourceError
from pathdiv_loaders.job import Job
from pathdiv_loaders.sources.osm.extract import MOVED_IDS
from pathdiv_loaders.sources.osm.login import Login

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

    def stage(self, job: Job, extract: Path, schema: str) -> list[str]:
        """Import a sorted file into the schema, and return any warnings.

        The file's folder must be private, and is written to.
        """
        folder = extract.parent
        (folder / "style.lua").write_bytes(files(__package__).joinpath("style.lua").read_bytes())
        login = Login(job, folder)
        own = {"PATHDIV_STAGING": schema, "PATHDIV_MOVED_IDS": str(MOVED_IDS)}
        # Its complaints are read here, so they must not be translated.
        environment = login.environment | own | {"LANGUAGE": "en"}
        command = [
            self.program,
            "--output=flex",
            f"--style={folder / 'style.lua'}",
            "--log-level=error",
            "--log-progress=false",
            "--number-processes=1",
            *self.options(schema),
        ]
        # Only trying shows which options its libpq knows. It refuses one before it connects.
        while True:
            arguments = [f"--database={login.conninfo}", str(extract)]
            status, output = _run(job, command + arguments, environment)
            if not status:
                return login.warnings
            if not login.adapt(output):
                raise _failure(output, status)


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


def _run(job: Job, command: list[str], environment: dict[str, str]) -> tuple[int, str]:
    """The exit status, and all that was printed."""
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
            while True:
                job.check_deadline()
                try:
                    output = process.communicate(timeout=_POLL_S)[0]
                    return process.returncode, output
                except subprocess.TimeoutExpired:
                    job.progress("Staging roads", 0, None)
        finally:
            process.kill()
            process.wait()


def _failure(output: str, status: int) -> Exception:
    said = " ".join(re.sub(r"(?m)^[\d-]+ [\d:]+ +(ERROR: )?", "", output).split())[:500]
    if "invalid byte sequence" in said:
        return UnreadableSourceError(
            "The OSM data holds a tag that is not valid UTF-8.", "Download or export it again."
        )
    # The library turns the driver's errors into its own, so these are told like any other.
    ending = f"it was stopped by signal {-status}" if status < 0 else f"exit status {status}"
    return psycopg.DatabaseError(f"osm2pgsql failed: {said or ending}")
