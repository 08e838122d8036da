"""What can be known of the lock, the set-up and the containers without installing anything.

`make test-install` runs the demo from a built wheel.
"""

import re
import subprocess
import tomllib
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import pathdiv_db as pdv
from tests.conftest import CHECKOUT

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
COMPOSE = yaml.safe_load((CHECKOUT / "docker/compose.yaml").read_text())
DOCKERFILE = (CHECKOUT / "docker/Dockerfile").read_text()


def test_every_dependency_is_locked_at_a_version_that_satisfies_it():
    locked = {}
    for line in (CHECKOUT / "constraints.txt").read_text().splitlines():
        if not line.startswith("#"):
            pin = re.fullmatch(r"([\w.-]+)==([\w.]+)( ; [^/]+)?", line)
            assert pin, f"not a plain pin: {line}"
            locked.setdefault(pin[1], []).append(pin[2])
    project = PROJECT["project"]
    for group in [project["dependencies"], *project["optional-dependencies"].values()]:
        for wanted in map(Requirement, group):
            versions = locked.get(canonicalize_name(wanted.name))
            assert versions, f"{wanted} is not locked; run: make lock"
            assert all(version in wanted.specifier for version in versions), wanted


@pytest.mark.parametrize("name", ["my city.osm.pbf", '-it\'s $(here); `now` "東京".pbf'])
def test_make_demo_hands_over_the_files_name_unchanged(tmp_path, name):
    (tmp_path / "pathdiv").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (tmp_path / "pathdiv").chmod(0o755)
    command = ["make", "--silent", "--old-file=setup", "demo", f"BIN={tmp_path}", f"OSM={name}"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True)
    assert [line for line in done.stdout.splitlines() if not line.startswith("make")] == [
        "demo",
        "--",
        name,
    ]


def test_the_database_container_is_pinned_guarded_and_keeps_its_data():
    database = COMPOSE["services"]["db"]
    assert re.fullmatch(r"pgrouting/pgrouting:\d+-\d+\.\d+-\d+\.\d+", database["image"])
    assert re.fullmatch(r"\$\{\w+:\?.+\}", database["environment"]["POSTGRES_PASSWORD"])
    assert [port.split(":")[0] for port in database["ports"]] == ["127.0.0.1"]
    assert [volume.split(":")[0] for volume in database["volumes"]] == list(COMPOSE["volumes"])
    assert "pg_isready" in database["healthcheck"]["test"]


def test_the_command_container_names_that_database():
    database, command = (COMPOSE["services"][name]["environment"] for name in ("db", "pathdiv"))
    assert command == {
        "PATHDIV_DSN": "host=db dbname={POSTGRES_DB} user={POSTGRES_USER}".format(**database),
        "PGPASSWORD": database["POSTGRES_PASSWORD"],
    }


def test_the_image_is_given_all_that_the_wheel_is_built_from():
    copied = {
        name for line in re.findall(r"(?m)^COPY (.+) \S+$", DOCKERFILE) for name in line.split()
    }
    admitted = re.findall(r"(?m)^!(.+)", (CHECKOUT / "docker/Dockerfile.dockerignore").read_text())
    wheel = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [*wheel["packages"], *wheel["force-include"], PROJECT["project"]["readme"]]
    assert {path.split("/")[0] for path in needed} <= copied == set(admitted)
    assert all((CHECKOUT / name).exists() for name in copied)


def test_the_version_is_the_same_everywhere():
    citation = yaml.safe_load((CHECKOUT / "CITATION.cff").read_text())
    assert pdv.__version__ == metadata.version("pathdiv") == citation["version"]
