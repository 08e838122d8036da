"""The TOML profile: which ways are roads, how fast they are, and what stops a car."""

import difflib
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from pathdiv_loaders.errors import InvalidParameterError, SourceNotFoundError
from pathdiv_loaders.osm.speeds import FASTEST_KMH, SLOWEST_KMH, parse_quantity
from pathdiv_loaders.readers.text import decode

_MAX_BYTES = 1 << 20
_SPEED_TABLES = ("speeds", "limits")
_EXAMPLE = "A profile has lines such as `residential = 25` under `[speeds]`; see docs/loading.md."


@dataclass(frozen=True)
class Profile:
    """The tables of ``car.toml``, with speeds in km/h, keys in lower case and no false speeds."""

    use_maxspeed: bool
    speeds: dict[str, float]
    services: dict[str, bool]
    access: dict[str, bool]
    barriers: dict[str, bool]
    limits: dict[str, float]


def read_profile(path: Path | None = None) -> Profile:
    """The default profile, with the entries of the file at ``path`` laid over it."""
    default = tomllib.loads(files(__package__).joinpath("car.toml").read_text(encoding="utf-8"))
    settings = {key: _checked("car.toml", key, value) for key, value in default.items()}
    if path is not None:
        for key, value in _read_toml(path).items():
            name = key.lower()
            if name not in settings:
                close = difflib.get_close_matches(name, settings, n=1)
                raise InvalidParameterError(
                    f"The profile {path} has an unknown setting, {key!r}.",
                    f"Did you mean {close[0]}?" if close else _EXAMPLE,
                )
            given = _checked(path, name, value)
            settings[name] = settings[name] | given if isinstance(given, dict) else given
    for name in _SPEED_TABLES:
        settings[name] = {key: kmh for key, kmh in settings[name].items() if kmh}
    if not settings["speeds"]:
        raise InvalidParameterError(
            f"The profile {path} leaves out every class of road.", "Give at least one a speed."
        )
    return Profile(**settings)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SourceNotFoundError(
            f"The profile {path} cannot be opened: {reason}.", "Check its path."
        ) from error
    if len(raw) > _MAX_BYTES:
        raise InvalidParameterError(f"{path} is too large to be a profile.", _EXAMPLE)
    # Text that was copied from a web page has no-break spaces.
    text = decode(raw, f"The profile {path}").content.replace("\xa0", " ")
    if not text.strip():
        raise InvalidParameterError(f"The profile {path} is empty.", _EXAMPLE)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InvalidParameterError(
            f"The profile {path} is not valid TOML: {error}.", _EXAMPLE
        ) from error


def _checked(source: Path | str, name: str, value: object) -> Any:
    if name == "use_maxspeed":
        return _flag(f"In the profile {source}, {name}", value)
    if not isinstance(value, dict):
        raise InvalidParameterError(
            f"In the profile {source}, {name} must be a table, headed [{name}].", _EXAMPLE
        )
    for key in value:
        if not key.isprintable():
            raise InvalidParameterError(
                f"In the profile {source}, {key!r} under [{name}] is no OSM value.", _EXAMPLE
            )
    convert = _speed if name in _SPEED_TABLES else _flag
    return {
        key.strip().lower(): convert(f"In the profile {source}, {key} under [{name}]", entry)
        for key, entry in value.items()
    }


def _flag(where: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InvalidParameterError(f"{where} is {value!r}.", "Write true or false, unquoted.")
    return value


def _speed(where: str, value: object) -> float | None:
    if value is False:
        return None
    kmh = parse_quantity(str(value))
    if kmh is None:
        raise InvalidParameterError(
            f"{where} is {value!r}, which is not a speed.",
            f'Write {SLOWEST_KMH:g} to {FASTEST_KMH:g} (km/h), text such as "25 mph", '
            "or false to leave it out.",
        )
    return kmh
