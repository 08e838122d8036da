"""What each row of an edge table costs, and in which directions it is open."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pathdiv_loaders.errors import InvalidParameterError, UnreadableSourceError
from pathdiv_loaders.job import Report
from pathdiv_loaders.osm.profile import read_profile
from pathdiv_loaders.osm.speeds import parse_maxspeed
from pathdiv_loaders.readers.table import Columns, Table
from pathdiv_loaders.readers.table.columns import heading_key
from pathdiv_loaders.readers.text import listed, quoted
from pathdiv_loaders.roads import CLOSED

Floats = NDArray[np.float64]

KMH_PER_MPH = 1.609344
MOST_COST = 1e15
"""Far above any real cost, and low enough that sums and squares of costs stay finite."""
SLOWEST_KMH, FASTEST_KMH = 0.1, 1000.0

_COST_HINT = "Write a plain number, or -1 to close that direction."
# F, T and B are Geofabrik's and HERE's; FT and TF are Esri's.
_ALONG = {"yes", "y", "true", "1", "1.0", "f", "ft"}
_AGAINST = {"-1", "-1.0", "reverse", "reversed", "t", "tf"}
_BOTH = {"", "no", "n", "false", "0", "0.0", "b", "both", "unknown", "alternating"}


def read_costs(
    table: Table, length_m: Floats | None, speed_kmh: float | None, columns: Columns, report: Report
) -> pd.DataFrame:
    """``cost`` and ``reverse_cost`` of each row, with its speeds if the costs come from those."""
    if "cost" in table:
        if speed_kmh is not None:
            raise InvalidParameterError(
                f"{table.origin} has costs, in column {quoted(table.headings['cost'])}, "
                "so speed_kmh does not apply.",
                "Leave it out, or set the column aside with --column cost=",
            )
        rows = pd.DataFrame({"cost": table.numbers("cost", most=MOST_COST, hint=_COST_HINT)})
        if re.search(r"[\W_](s|sec|seconds)\W*$", table.headings["cost"], re.IGNORECASE):
            report.cost_unit = "s"
    else:
        rows = _from_speeds(table, length_m, speed_kmh, columns, report)

    if "reverse_cost" in table:
        rows["reverse_cost"] = _reverse_costs(table, report)
    else:
        along, against = _open_directions(table)
        rows["reverse_cost"] = rows["cost"].where(against, CLOSED)
        rows["cost"] = rows["cost"].where(along, CLOSED)
    for cost in ("cost", "reverse_cost"):
        # abs() turns -0.0 into 0.0.
        rows[cost] = rows[cost].abs().where(rows[cost] >= 0, CLOSED)
    if "speed_kmh" in rows:
        rows["reverse_speed_kmh"] = rows["speed_kmh"].where(rows["reverse_cost"] >= 0)
    return rows


def _reverse_costs(table: Table, report: Report) -> Floats:
    table.require(
        "cost", hint="reverse_cost needs a cost beside it; name it: --column cost=HEADING"
    )
    costs = table.numbers("reverse_cost", most=MOST_COST, optional=True, hint=_COST_HINT)
    if (empty := np.isnan(costs)).any():
        report.warnings.append(
            f"{table.where(int(empty.argmax()), 'reverse_cost')} is empty. "
            f"Such rows ({empty.sum():,} in all) are one-way."
        )
    return np.where(empty, CLOSED, costs)


def _from_speeds(
    table: Table,
    length_m: Floats | None,
    default_kmh: float | None,
    columns: Columns,
    report: Report,
) -> pd.DataFrame:
    present = [name for name in ("speed_kmh", "speed_mph") if name in table]
    column = max(present, key=lambda name: name in columns.chosen, default=None)
    if length_m is None:
        table.require("cost", hint="Say which one holds the cost: --column cost=HEADING")
    if length_m is None or (column is None and default_kmh is None):
        raise UnreadableSourceError(
            f"{table.origin} has no column for cost or speed; "
            f"its columns are {listed(table.all_headings)}.",
            "Give one speed for all roads with --speed-kmh (speed_kmh in Python), "
            "or name a column: --column cost=HEADING or --column speed_kmh=HEADING",
        )
    speeds = np.full(len(table), np.nan)
    if column is not None:
        speeds = _speeds_kmh(table, column, column in columns.chosen, report)
    guessed = ~(speeds >= SLOWEST_KMH)
    if default_kmh is not None:
        speeds[guessed] = default_kmh
    elif column is not None:
        hint = "Fill it in, or give a speed for such rows with --speed-kmh (speed_kmh in Python)."
        table.refuse(guessed, column, "is not a usable speed", hint)
    report.cost_unit = "s"
    return pd.DataFrame(
        {"cost": length_m * 3.6 / speeds, "speed_kmh": speeds, "speed_guessed": guessed}
    )


def _speeds_kmh(table: Table, column: str, chosen: bool, report: Report) -> Floats:
    key = heading_key(table.headings[column])
    if column == "speed_kmh" and key == "maxspeed":
        limits = read_profile().limits
        return np.array([parse_maxspeed(text or "", limits) for text in table.texts(column)], float)
    if not chosen and not re.search("kmh|kph|mph", key):
        report.warnings.append(
            f"Column {quoted(table.headings[column])} was read as km/h. "
            "If it is in mph, say so: --column speed_mph=HEADING (columns in Python)."
        )
    speeds = table.numbers(column, most=FASTEST_KMH, optional=True)
    return speeds * (KMH_PER_MPH if column == "speed_mph" else 1)


def _open_directions(table: Table) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether each row is open along its direction and against it."""
    if "oneway" not in table:
        return np.full(len(table), True), np.full(len(table), "source" not in table)
    words = pd.Series([(text or "").lower() for text in table.texts("oneway")])
    hint = "Write yes, no, or -1 for one-way against the drawn direction."
    table.refuse(~words.isin(_ALONG | _AGAINST | _BOTH).to_numpy(), "oneway", "is unclear", hint)
    if not (words == "b").any():
        letters = words.isin(["t", "f"]).to_numpy()
        table.refuse(letters, "oneway", "could mean true and false, or to and from", hint)
    return ~words.isin(_AGAINST).to_numpy(), ~words.isin(_ALONG).to_numpy()
