"""The QGIS plugin. It runs in QGIS's Python, and knows pathdiv only as a command."""

from typing import Any


def classFactory(iface: object) -> Any:
    """What QGIS calls to load a plugin."""
    from .provider import Plugin

    return Plugin()
