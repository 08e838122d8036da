import subprocess
import sys

HEAVY = {"numpy", "pandas", "geopandas", "shapely", "psycopg", "sqlalchemy", "matplotlib", "scipy"}
HEAVY |= {"folium", "numba", "dask", "osmium", "pyarrow", "pyproj", "networkx", "jinja2", "pooch"}


def test_help_imports_nothing_heavy():
    code = "import sys; from pathdiv_db.cli.app import main; main(['--help']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Usage: pathdiv" in done.stdout
    assert HEAVY & set(done.stdout.splitlines()[-1].split()) == set()
