"""Telling what kind of table a source is, and reading it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pathdiv_loaders.errors import InvalidParameterError, UnreadableSourceError
from pathdiv_loaders.readers import files
from pathdiv_loaders.readers.table.columns import Columns, listed
from pathdiv_loaders.readers.table.delimited import read_delimited
from pathdiv_loaders.readers.table.frames import read_frame
from pathdiv_loaders.readers.table.table import Table
from pathdiv_loaders.readers.table.workbook import read_workbook

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def read_table(
    source: TableSource,
    columns: Columns | Mapping[str, Sequence[str]],
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a text table (plain, compressed or zipped), an .xlsx workbook or a DataFrame.

    ``columns`` gives each wanted name its aliases. Case, spaces and punctuation do not count in
    a heading. No column has to be there until `Table.require` says so.
    """
    if not isinstance(columns, Columns):
        columns = Columns(columns)
    if isinstance(source, pd.DataFrame):
        return read_frame(source, f"The {type(source).__name__}", columns)
    if not isinstance(source, str | os.PathLike):
        raise InvalidParameterError(
            f"A table cannot be read from a {type(source).__name__}.",
            "Give the path of a file, or a DataFrame.",
        )
    path = files.existing_file(source)
    start = files.read_start(path)
    if start.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument.spreadsheet" in start[:100]:
        raise UnreadableSourceError(
            f"{path.name} is an .xls, .ods or password-protected workbook.",
            "Save it as CSV, or as .xlsx without a password.",
        )
    if not start.startswith(b"PK\x03\x04"):
        return read_delimited(files.read_bytes(path), path.name, columns, encoding)
    members = files.archive_members(path)
    if "[Content_Types].xml" in members:
        return read_workbook(path, path.name, columns, sheet)
    member = _only_table(path, members)
    origin = f"{member} in {path.name}"
    return read_delimited(files.read_member(path, member), origin, columns, encoding)


def _only_table(path: Path, members: list[str]) -> str:
    for suffix in _TEXT_SUFFIXES:
        tables = [member for member in members if member.lower().endswith(suffix)]
        if len(tables) == 1:
            return tables[0]
        if tables:
            break
    raise UnreadableSourceError(
        f"{path.name} does not hold exactly one table; its files are {listed(members)}.",
        "Unpack it, and name the file that you mean.",
    )
