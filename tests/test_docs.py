"""The manual's examples run, and its links lead somewhere.

Each page's ``python`` and ``sql`` blocks run from top to bottom, in one namespace and one psql
session. They find `dc.osm.pbf` and `trips.csv` in their folder, and a database with network `dc`
and run 1. A block is left out if the line before it is `<!-- not run: reason -->`.
"""

import json
import re
import shlex
import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

import pytest
import typer

import pathdiv_db as pdv
from pathdiv_db.cli.app import build
from pathdiv_db.db import programs
from tests.conftest import CHECKOUT

PAGES = [*sorted(CHECKOUT.glob("*.md")), *sorted((CHECKOUT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?P<excuse> *<!-- not run: \S.* -->\n)?"
    r"(?P<indent> *)```(?P<language>\w*).*\n(?P<code>(?:.*\n)*?)(?P=indent)```$",
    re.MULTILINE,
)
LARGEST_PICTURE = 400_000


@dataclass
class Block:
    language: str
    code: str
    line: int
    runs: bool


def blocks(text):
    return [
        Block(
            found["language"],
            re.sub(f"(?m)^{found['indent']}", "", found["code"]),
            text.count("\n", 0, found.start("code")) + 1,
            found["language"] in ("python", "sql") and not found["excuse"],
        )
        for found in BLOCK.finditer(text)
    ]


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


@contextmanager
def psql(dsn, folder):
    """Yield a function that runs a block in one lasting session, and returns what it printed."""
    command = [programs.client("psql"), "-X", "-v", "ON_ERROR_STOP=1", dsn]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=folder, encoding="utf-8", **pipes) as process:

        def run(code):
            (folder / "block.sql").write_text(code, "utf-8")
            process.stdin.write("\\i block.sql\n\\echo block ended\n")
            process.stdin.flush()
            printed = []
            for line in process.stdout:
                if line == "block ended\n":
                    return "".join(printed)
                printed.append(line)
            raise AssertionError(f"{code}\n{''.join(printed)}")

        yield run


@pytest.fixture(scope="module")
def start(data, new_database):
    """The name of the database that every page gets a copy of."""
    with pdv.connect(new_database()) as db:
        dc = db.load(data("osm/dc-central-2016.osm.pbf"), name="dc")
        dc.route((-77.072, 38.931), (-77.009, 38.890), pdv.PathPenalization(), k=100, seed=1)
        with db._connection.session() as session:
            return session.info.dbname


def by_name(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@by_name([page for page in PAGES if any(each.runs for each in blocks(page.read_text("utf-8")))])
def test_examples_run(page, start, new_database, data, tmp_path, monkeypatch):
    dsn = new_database(start)
    (tmp_path / "dc.osm.pbf").symlink_to(data("osm/dc-central-2016.osm.pbf"))
    shutil.copy(CHECKOUT / "docs" / "trips.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATHDIV_DSN", dsn)
    namespace = {"__name__": "__main__"}
    with psql(dsn, tmp_path) as run_sql:
        for block in blocks(page.read_text("utf-8")):
            if block.runs and block.language == "python":
                # The padding makes tracebacks point at the page's own lines.
                exec(compile("\n" * (block.line - 1) + block.code, page, "exec"), namespace)
            elif block.runs:
                printed = run_sql(block.code)
                print(printed)  # noqa: T201  (shown by pytest -s, for the page's author)
                assert page.name != "cookbook.md" or "(0 rows)" not in printed, block.code
    for value in namespace.values():
        if isinstance(value, pdv.Database):
            value.close()


def test_the_notebook_was_run_and_still_runs(new_database, data, tmp_path, monkeypatch):
    (tmp_path / "dc.osm.pbf").symlink_to(data("osm/dc-central-2016.osm.pbf"))
    shutil.copy(CHECKOUT / "docs" / "trips.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATHDIV_DSN", new_database())
    notebook = json.loads((CHECKOUT / "docs" / "example.ipynb").read_text("utf-8"))
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in shown["data"] for cell in cells for shown in cell["outputs"])
    exec("\n".join("".join(cell["source"]) for cell in cells), {})


@by_name(PAGES)
def test_commands_and_their_options_exist(page):
    root = typer.main.get_command(build())
    for block in blocks(page.read_text("utf-8")):
        lines = block.code.replace("\\\n", " ") if block.language in ("sh", "bash") else ""
        for line in re.findall(r"(?m)^(?:\S*/)?pathdiv ([^|&;<>\n]*)$", lines):
            words, command, flags = shlex.split(line, comments=True), root, {"--help"}
            for word in words:
                flags |= {
                    flag for each in command.params for flag in each.opts + each.secondary_opts
                }
                if word.startswith("--"):
                    assert word.partition("=")[0] in flags or command.name == "psql", line
                elif word in getattr(command, "commands", {}):
                    command = command.commands[word]
            assert command is not root or words[0].startswith("-"), line


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@by_name(PAGES)
def test_links_and_pictures_exist(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for link in re.findall(r"(?:\]\(|\bsrc=\"|\bhref=\")([^)\s\"]+)", text):
        address = urlsplit(link)
        if address.scheme:
            continue
        target = (page.parent / unquote(address.path)).resolve() if address.path else page
        assert target.is_relative_to(CHECKOUT), link
        assert target.exists(), link
        assert not address.fragment or address.fragment in anchors(target), link


def test_pictures_are_small_and_shown():
    text = "".join(map(prose, PAGES))
    for picture in (CHECKOUT / "docs" / "images").iterdir():
        assert picture.stat().st_size < LARGEST_PICTURE, picture.name
        assert f"images/{picture.name}" in text


def test_a_failing_example_would_be_noticed(dsn, tmp_path):
    page = "a\n  ```sql\n  SELECT 1 / :n\n  ```\n<!-- not run: why -->\n```python\n1 / 0\n```\n"
    failing, excused = blocks(page)
    assert (failing.code, failing.line, failing.runs) == ("SELECT 1 / :n\n", 3, True)
    assert not excused.runs
    with psql(dsn, tmp_path) as run_sql:
        run_sql("SELECT 0 AS n \\gset")
        with pytest.raises(AssertionError, match="division by zero"):
            run_sql(failing.code)
