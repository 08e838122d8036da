"""Reading single tags."""

import re
from collections.abc import Mapping

Tags = Mapping[str, str]

CAR_MODES = ("motorcar", "motor_vehicle", "vehicle")
"""The kinds of traffic that a car belongs to, the most specific first."""


def word(tags: Tags, key: str) -> str:
    """A tag's value in lower case; empty if there is none."""
    return tags.get(key, "").strip().lower()


def words(tags: Tags, key: str) -> list[str]:
    """The entries of a tag that may hold a list."""
    return [entry.strip() for entry in re.split("[;,]", word(tags, key))]
