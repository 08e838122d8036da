"""Results as files for other programs."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from pathdiv_db import checks
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.show.export.target import output_path, require_free

if TYPE_CHECKING:
    from pathdiv_db.api.balance import Balance
    from pathdiv_db.api.database import Database
    from pathdiv_db.api.run import Run
    from pathdiv_db.api.study import Study


def export_run(
    run: "Run", path: str | os.PathLike[str], *, layer: str | None = None, overwrite: bool = False
) -> Path:
    """Write the run to a file, whole or not at all.

    Parameters
    ----------
    path
        Its extension picks the format: ``.gpkg`` (with QGIS styles), ``.geojson``,
        ``.parquet``, ``.gpx`` or ``.csv``.
    layer
        ``"paths"``, ``"edge_load"``, ``"shortest_path"``, ``"endpoints"`` or ``"network"``. By
        default a GeoPackage gets the first four, GPX the paths and endpoints, and others the paths.
    overwrite
        Replace an existing file. A GeoPackage is added to instead, and this replaces only its
        layers of the same names.

    Returns
    -------
    Path
        The file that was written.
    """
    from pathdiv_db.show.export.formats import format_of, write_layers
    from pathdiv_db.show.export.results import run_layers

    target = output_path(path)
    with run._database._connection.session() as session:
        layers = run_layers(session, run, format_of(target), layer)
    return write_layers(layers, target, overwrite=overwrite)


def export_study(
    study: "Study",
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    pair: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the study's runs to a file, whole or not at all.

    Parameters
    ----------
    path, layer, overwrite
        As for `Run.export`. Each row also has its ``pair_index``, ``label`` and ``run_id``.
    pair
        Write only the runs of this ``pair_index``.

    Returns
    -------
    Path
        The file that was written.
    """
    from pathdiv_db.show.export.formats import format_of, write_layers
    from pathdiv_db.show.export.results import study_layers

    target = output_path(path)
    with study._reading() as session:
        layers = study_layers(session, study, pair, format_of(target), layer)
    return write_layers(layers, target, overwrite=overwrite)


def export_balance(
    balance: "Balance",
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the balance to a file, whole or not at all.

    Parameters
    ----------
    path, overwrite
        As for `Run.export`.
    layer
        ``"edges"`` or ``"routes"``. By default a GeoPackage gets both, GPX the routes, and
        others the edges.

    Returns
    -------
    Path
        The file that was written.
    """
    from pathdiv_db.show.export.formats import format_of, write_layers
    from pathdiv_db.show.export.results import balance_layers

    target = output_path(path)
    with balance._database._connection.session() as session:
        layers = balance_layers(session, balance, format_of(target), layer)
    return write_layers(layers, target, overwrite=overwrite)


def write_qgis(
    database: "Database",
    path: str | os.PathLike[str],
    result: "Run | Iterable[Run] | Study | Balance | None" = None,
    *,
    pair: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a QGIS project with styled layers on this database, zoomed to the routes.

    The project holds no password, and writing it does not need QGIS.

    Parameters
    ----------
    path
        A name that ends in ``.qgz``, or ``.qgs`` for plain XML.
    result
        What to show, a group per method. By default the latest run, study or balance.
    pair
        Show only this ``pair_index`` of a study.
    overwrite
        Replace an existing file.

    Returns
    -------
    Path
        The file that was written.
    """
    from pathdiv_db.api.balance import Balance
    from pathdiv_db.api.study import Study
    from pathdiv_db.show.qgis import contents
    from pathdiv_db.show.qgis.project import write_project

    target = output_path(path)
    if target.suffix.lower() not in (".qgz", ".qgs"):
        raise InvalidParameterError(
            f"QGIS would not open a project named {target.name!r}.", "End the name in .qgz."
        )
    require_free(target, overwrite)
    if pair is not None:
        pair = checks.count("pair", pair, most=2**31 - 1)
    with database._connection.session() as session:
        if result is None:
            shown = contents.of_latest(session, pair)
        elif isinstance(result, Study):
            shown = contents.of_study(session, _id_in(database, result), pair)
        elif isinstance(result, Balance):
            contents.refuse_pair(pair)
            shown = contents.of_balance(session, _id_in(database, result))
        else:
            contents.refuse_pair(pair)
            shown = contents.of_runs(session, [_id_in(database, run) for run in _runs(result)])
        write_project(session, shown, target, overwrite=overwrite)
    return target


def _runs(result: object) -> list["Run"]:
    from pathdiv_db.api.run import Run

    given = (
        list(result) if isinstance(result, Iterable) and not isinstance(result, Run) else [result]
    )
    runs = [run for run in given if isinstance(run, Run)]
    if not runs or len(runs) < len(given):
        raise InvalidParameterError(
            f"A project cannot show {result!r:.80}.",
            "Give a Run such as db.run(1), a list of runs, a Study or a Balance.",
        )
    return runs


def _id_in(database: "Database", result: "Run | Study | Balance") -> int:
    if result._database._connection.dsn != database._connection.dsn:
        raise InvalidParameterError(
            f"{result!r} belongs to another database.", "Call write_qgis on that one."
        )
    return result.id
