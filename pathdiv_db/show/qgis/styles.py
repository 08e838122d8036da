"""The QGIS styles, which the database defines so that every way into QGIS looks the same."""

from dataclasses import dataclass
from typing import Literal

from pathdiv_db.db.session import Session
from pathdiv_db.show.export.xml import xml_text


@dataclass(frozen=True)
class NamedRoutes:
    """The style of one run of alternatives: a colour for each, and its name in the legend."""

    run_id: int


Style = (
    Literal[
        "speed",
        "paths",
        "shortest",
        "stops",
        "load",
        "traffic",
        "congestion",
        "congestion before",
        "flows",
    ]
    | NamedRoutes
)


def read_style(session: Session, style: Style, *, as_drawn: bool = True) -> str:
    """A style as QML. ``as_drawn`` is False for lines that all run in the direction of travel."""
    if isinstance(style, NamedRoutes):
        [(qml,)] = session.execute("SELECT pathdiv._qml_routes(%s)", [style.run_id])
    else:
        [(qml,)] = session.execute("SELECT pathdiv._qml(%s, %s)", [style, as_drawn])
    return xml_text(qml)
