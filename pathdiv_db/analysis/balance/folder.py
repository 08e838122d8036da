"""The files that a balance is written to."""

import os
from pathlib import Path

import pandas as pd

from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.show.export.spreadsheet import write_csv
from pathdiv_db.show.export.target import explaining

MAP = "balance_map.png"


def made_folder(folder: str | os.PathLike[str]) -> Path:
    """The folder, which is created if need be."""
    if not isinstance(folder, str | os.PathLike) or "\0" in str(folder) or folder == "":
        raise InvalidParameterError(f"{folder!r} is not a folder's name.", "Give a text or a Path.")
    path = Path(os.path.expanduser(folder))  # noqa: PTH111  (leaves an unknown ~name alone)
    with explaining(path):
        path.mkdir(parents=True, exist_ok=True)
    return path


def write_tables(folder: Path, **tables: pd.DataFrame) -> list[Path]:
    """Write CSV files. The prefix keeps them from replacing a user's own ``edges.csv``."""
    with explaining(folder):
        # The map of an earlier balance must not pass for this one's.
        (folder / MAP).unlink(missing_ok=True)
    paths = [folder / f"balance_{name}.csv" for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        write_csv(table, path, overwrite=True)
    return paths
