"""Quotes, semicolons and other scripts stay text, from the file's name to the export."""

import csv
import json
import shutil
import zipfile
from xml.etree import ElementTree

import pathdiv_db as pdv
from pathdiv_db.cli.app import main
from tests.dependability.town import END, START, contents, found_paths

ODD = """O'Brien "x"; DROP TABLE edge; -- 100%s {0} $$ \\ <b>&東京 القاهرة"""


def test_as_a_networks_name_and_in_every_path(copy_of_populated, town_file, tmp_path, capsys):
    def run(*arguments):
        status = main([*map(str, arguments), "--json", "--dsn", copy_of_populated])
        printed, said = capsys.readouterr()
        assert status == 0, said
        return json.loads(printed)

    folder = tmp_path / ODD
    folder.mkdir()
    before = contents(copy_of_populated)
    run("load", shutil.copy(town_file, folder / f"{ODD}.osm"), "--name", ODD)
    run_id = run("route", ODD, "--from", START, "--to", END, "--p", 0.1, "-k", 10)["run_id"]
    for suffix in ("gpkg", "geojson", "gpx"):
        run("export", run_id, folder / f"{ODD}.{suffix}")
        assert (folder / f"{ODD}.{suffix}").stat().st_size > 0
    ElementTree.parse(folder / f"{ODD}.gpx")

    run("qgis", "--run", run_id, "--out", folder / f"{ODD}.qgz")
    with zipfile.ZipFile(folder / f"{ODD}.qgz") as archive:
        [name] = [name for name in archive.namelist() if name.endswith(".qgs")]
        project = ElementTree.fromstring(archive.read(name))
    assert any(
        ODD in text for part in project.iter() for text in [part.text or "", *part.attrib.values()]
    )

    with pdv.connect(copy_of_populated) as db:
        assert set(db.networks()["name"]) == {"town", ODD}
        assert found_paths(db.run(run_id)) == found_paths(db.run(1))
    run("drop", ODD, "--drop-runs")
    assert contents(copy_of_populated) == before


def test_as_a_columns_heading_and_a_roads_name(db, tmp_path):
    with (tmp_path / "roads.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [["source", "target", ODD, "name"], [1, 2, 5, ODD], [2, 3, 7, "High Street"]]
        )
    roads = db.load(tmp_path / "roads.csv", name="roads", columns={"cost": ODD})
    assert roads.route(1, 3, k=1).metrics.shortest_cost == 12
    assert roads.edges()["name"].tolist() == [ODD, "High Street"]
