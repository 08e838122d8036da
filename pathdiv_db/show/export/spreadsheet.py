"""CSV that a spreadsheet shows, and never runs."""

import re
from pathlib import Path

import pandas as pd

from pathdiv_db.show.export.layer import flattened
from pathdiv_db.show.export.target import replacing

# Where a cell may begin: spreadsheets in many countries split a CSV at semicolons.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def write_csv(frame: pd.DataFrame, path: Path, *, overwrite: bool = False) -> None:
    """Write a frame without its index, with geometry as WKT and lists as JSON."""
    table = pd.DataFrame(flattened(frame))
    for name, column in table.items():
        if column.dtype.name == "geometry":
            table[name] = _as_wkt(column)
        elif not pd.api.types.is_numeric_dtype(column):
            table[name] = column.astype(object).map(_as_text)
    table.columns = table.columns.map(_as_text)
    text = table.to_csv(index=False, lineterminator="\r\n")
    with replacing(path, overwrite=overwrite) as draft:
        # Excel takes UTF-8 for a code page unless it is marked; ASCII needs no mark.
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(value: object) -> object:
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def _as_wkt(column: pd.Series) -> list[str | None]:
    import shapely

    return list(shapely.to_wkt(column.to_numpy(), rounding_precision=-1))
