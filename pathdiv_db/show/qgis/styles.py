"""The QGIS styles, which the database defines so that every way into QGIS looks the same."""

from typing import Literal

from pathdiv_db.db.session import Session

Style = Literal["speed", "paths", "shortest", "stops", "load", "congestion", "congestion before"]


def read_style(session: Session, style: Style, *, as_drawn: bool = True) -> str:
    """A style as QML. ``as_drawn`` is False for lines that all run in the direction of travel."""
    [(qml,)] = session.execute("SELECT pathdiv._qml(%s, %s)", [style, as_drawn])
    return str(qml)
