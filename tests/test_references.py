"""The references name all that is public. `tests/sql/test_catalogue.py` does that for SQL."""

import dataclasses
import inspect
import re

import pytest
import typer

import pathdiv_db as pdv
from pathdiv_db.cli.app import build
from tests.conftest import CHECKOUT

COMMANDS = typer.main.get_command(build()).commands
COMMON_OPTIONS = {"--dsn", "--json", "--timeout"}


def page(name):
    return (CHECKOUT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize("name", pdv.__all__)
def test_python(name):
    text, public = page("python.md"), getattr(pdv, name)
    assert re.search(rf"`{name}\b", text)
    if not inspect.isclass(public):
        return
    fields = dataclasses.fields(public) if dataclasses.is_dataclass(public) else ()
    for member in {*vars(public), *(field.name for field in fields)}:
        value = getattr(public, member, None)
        if member.startswith("_"):
            continue
        if inspect.isfunction(value):
            bare = [
                each.replace(annotation=each.empty, default=each.empty)
                for each in list(inspect.signature(value).parameters.values())[1:]
            ]
            assert f"`{member}{inspect.Signature(bare)}`" in text
        else:
            assert re.search(rf"\b{member}\b", text), member


@pytest.mark.parametrize("name", COMMANDS)
def test_command_line(name):
    [row] = re.findall(rf"(?m)^\| \[?`{name}[ `].*", page("cli.md"))
    options = [each for each in COMMANDS[name].params if each.opts[0].startswith("-")]
    flags = {flag for each in options for flag in (each.opts[0], *each.secondary_opts)}
    assert set(re.findall(r"[ `](--?[a-z-]+)", row)) == flags - COMMON_OPTIONS
