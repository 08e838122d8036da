"""A user's trips together with the options that say how to read them."""

from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from pathdiv_db.errors import InvalidParameterError

if TYPE_CHECKING:
    import pandas as pd

ZoneSource: TypeAlias = "str | PathLike[str] | pd.DataFrame | None"


@dataclass(frozen=True)
class Zoned:
    """Trips with the name of their matrix, or with the zones that they run between."""

    trips: object
    matrix: str | None = None
    zones: ZoneSource = None


def zoned(trips: Any, matrix: str | None, zones: ZoneSource) -> Any:
    """What to hand to the reader of trips."""
    if matrix is None and zones is None:
        return trips
    if not isinstance(matrix, str | None):
        raise InvalidParameterError(f"matrix cannot be {matrix!r:.60}.", "Give a matrix's name.")
    if isinstance(trips, Real):
        raise InvalidParameterError(
            "matrix and zones do not apply to random pairs.", "Give the pairs as a file."
        )
    return Zoned(trips, matrix, zones)
