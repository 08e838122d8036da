import os
import subprocess
import sys
import warnings

import pytest
import typer

from pathdiv_db import errors
from pathdiv_db.cli import app

HEAVY = {"numpy", "pandas", "geopandas", "shapely", "psycopg", "sqlalchemy", "matplotlib", "scipy"}
HEAVY |= {"folium", "numba", "dask", "osmium", "pyarrow", "pyproj", "networkx", "jinja2"}


@pytest.fixture
def run_as_command(monkeypatch):
    def run(function):
        monkeypatch.setattr(app.admin, "register", lambda made: made.command("it")(function))
        return app.main(["it"])

    return run


def test_help_imports_nothing_heavy():
    code = "import sys; from pathdiv_db.cli.app import main; main([]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Usage: pathdiv" in done.stdout
    assert HEAVY & set(done.stdout.splitlines()[-1].split()) == set()


def test_every_command_explains_itself_and_takes_a_dsn(capsys):
    for name, command in typer.main.get_command(app.build()).commands.items():
        assert app.main([name, "--help"]) == 0
        assert ("--dsn" in capsys.readouterr().out) == (name != "server"), name
        assert command.help, name
        assert [p.name for p in command.params if not p.help] == [], name


def test_version(capsys):
    assert app.main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("pathdiv 0.")


def test_a_usage_error_names_the_help_to_read(capsys):
    assert app.main(["doctor", "--jsn"]) == 2
    printed, said = capsys.readouterr()
    assert printed == ""
    assert said.startswith("Error: No such option")
    assert said.endswith("\nSee: pathdiv doctor --help\n")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (errors.NoRouteError("No [b]way.", "Turn round."), 1, "Error: No [b]way.\nTurn round.\n"),
        (OSError(28, "No space left on device"), 1, "free disk space"),
        (MemoryError(), 1, "out of memory"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_a_failure_is_one_message(run_as_command, capsys, error, status, message):
    def fail():
        raise error

    assert run_as_command(fail) == status
    printed, said = capsys.readouterr()
    assert printed == ""
    assert message in said


def test_a_warning_is_a_line_on_standard_error(run_as_command, capsys):
    def warn():
        warnings.warn("Mind the gap.", errors.PathdivWarning, stacklevel=1)

    assert run_as_command(warn) == 0
    assert capsys.readouterr() == ("", "Warning: Mind the gap.\n")


@pytest.mark.parametrize("arguments", [["--version"], ["dsn", "--json"]])
def test_a_reader_that_has_left_causes_no_complaint(cli, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = cli(*arguments, capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")
