"""Numbers as people write them: with either decimal mark, and with thousands set apart."""

import re
import unicodedata

PLAIN = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?$"
"""A number as programs write it."""
EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
"""A number such as 1.234, whose mark could set off decimals or thousands."""
MISSING = ["", "NA", "NaN", "N/A", "n/a", "#N/A", "NULL", "null", "None", "<NA>", "\\N"]
"""How programs write that a number is missing."""

OTHER_MARK = {".": ",", ",": "."}

_SIGNS = str.maketrans({"−": "-", "–": "-", "\u2019": "'", "\u200b": None})
_PLAIN = re.compile(PLAIN)
_GROUPED = {
    # The second form is the Indian one: 12,34,567.
    mark: re.compile(
        rf"[+-]?([1-9][0-9]{{0,2}}([{other} '][0-9]{{3}})+|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}})"
        rf"([{mark}][0-9]*)?"
    )
    for mark, other in OTHER_MARK.items()
}


def tidy(cell: str) -> str:
    """A cell without typographic signs, and without the guards that keep it text in Excel."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.removeprefix("'")


def code(cell: str) -> str:
    """An id without the zeros that some programs put before or after a whole number."""
    return re.sub(r"^0*([0-9]+)(\.0+)?$", r"\1", cell)


def plain(cell: str, mark: str) -> str | None:
    """The number as programs write it, if the cell is one with this decimal mark."""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(f"[{OTHER_MARK[mark]} ']", "", cell)
    if OTHER_MARK[mark] in cell:
        return None
    cell = cell.replace(",", ".")
    return cell if _PLAIN.fullmatch(cell) else None


def shown_mark(cell: str) -> str | None:
    """The decimal mark that a cell must have been written with, if only one fits."""
    fitting = [mark for mark in OTHER_MARK if plain(cell, mark) is not None]
    return fitting[0] if len(fitting) == 1 else None


def settle_mark(used: str, elsewhere: set[str], usual: str | None) -> str | None:
    """The decimal mark of a column that has only numbers like 1.234; None if it is in doubt.

    ``used`` is the mark in those numbers, ``elsewhere`` the decimal marks of the table's other
    columns, and ``usual`` the one that goes with the table's delimiter.
    """
    other = OTHER_MARK[used]
    if elsewhere == {used}:
        return used
    if elsewhere == {other}:
        return other if usual in (other, None) else None
    return used if not elsewhere and used == "." and usual != "," else None


def only_thousands(cells: list[str | None]) -> bool:
    """Whether the mark in numbers like 1,250 has to set off thousands.

    A program that writes a needless 0 among three decimals gives every number three decimals.
    """
    padded = any(cell and cell.endswith("0") and re.fullmatch(EITHER, cell) for cell in cells)
    whole = [cell for cell in cells if cell and cell.isdigit() and cell != "0"]
    return padded and len(whole) > 1 and all(len(cell) <= 3 for cell in whole)
