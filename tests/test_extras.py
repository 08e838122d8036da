import os
import subprocess
import sys

import pytest

from pathdiv_db.extras import install_command

WITHOUT_EXTRAS = """
import sys
sys.modules.update(numba=None, distributed=None, dask=None, h5py=None)
from pathdiv_db.cli.app import main
for command in sys.argv[1:]:
    print(main(command.split()))
    print("----", file=sys.stderr)
"""
NEEDS = {
    "fast": "route roads --from 1 --to 2 --engine memory",
    "omx": "balance roads --demand trips.omx",
    "cluster": "study roads --pairs 1 --scheduler inproc://unused --out study",
}


def test_each_missing_extra_is_named_with_the_command_that_installs_it(db, tmp_path):
    (tmp_path / "roads.csv").write_text("source,target,cost,reverse_cost\n1,2,1,1\n")
    (tmp_path / "trips.omx").write_bytes(b"\x89HDF\r\n\x1a\n")
    db.load(tmp_path / "roads.csv", name="roads")
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_EXTRAS, "route roads --from 1 --to 2", *NEEDS.values()],
        env={**os.environ, "PATHDIV_DSN": db.dsn, "COLUMNS": "500"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split()[-4:] == ["0", "1", "1", "1"], done.stderr
    for extra, said in zip(NEEDS, done.stderr.split("----")[1:], strict=False):
        assert install_command(extra) in said


@pytest.mark.parametrize(
    ("python", "start"), [("/env/bin/python", "/env/bin/python"), ("/my env/py", "'/my env/py'")]
)
def test_the_command_is_for_the_python_that_runs(monkeypatch, python, start):
    monkeypatch.setattr(sys, "executable", python)
    assert install_command("fast") == f"{start} -m pip install 'pathdiv[fast]'"
