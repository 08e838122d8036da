"""Reading a source into roads, which needs no database."""

from types import SimpleNamespace

import pytest

from pathdiv_db.network.arguments import checked_options
from pathdiv_loaders.options import Options
from pathdiv_loaders.sources.identify import identify
from pathdiv_loaders.sources.reading import read_roads


@pytest.fixture
def save(tmp_path):
    """Call it with text or bytes, and perhaps a name, for the path of such a file."""

    def write(content, name="edges.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def read():
    """Call it as `Database.load`, without a name, for the roads that would be stored."""

    def run(given, **options):
        source, options = identify([given]), checked_options(**vars(Options()) | options)
        options.check_for(source.kind)
        return read_roads(
            SimpleNamespace(session=None, check_deadline=lambda: None), source, options
        )

    return run
