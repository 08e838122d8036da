"""Square matrices in text, on sheets, in frames and in OMX."""

import h5py
import numpy as np
import pandas as pd
import pytest

import pathdiv_db as pdv
from pathdiv_loaders.readers.matrix import read_square
from pathdiv_loaders.readers.omx import read_omx

ZONES = [30, 10, 20]
CELLS = np.array([[0, 1250.5, 0], [2, 0, 0], [np.nan, 3, 4]])
TRIPS = [("30", "10", 1250.5), ("10", "30", 2), ("20", "10", 3), ("20", "20", 4)]
FRAME = pd.DataFrame(CELLS, ZONES, ZONES)


def trips(table):
    sides = table.texts("origin"), table.texts("destination")
    return list(zip(*sides, table.numbers("trips"), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        ",30,10,20\n30,0,1250.5,0\n10,2,0,0\n20,,3,4\n",
        "Peak hour\n\nfrom/to;30;10;20\n30;-;1.250,5;0,0\n10;2;;\n20;;3;4\n",
        "zone\t030\t10.0\t20\tTotal\n30\t0\t1250.5\t0\t9\n10\t2\t0\t0\t9\n20\t0\t3\t4\t9\nTotal\t1\t2\t3\t4",
    ],
    ids=["plain", "German", "with totals"],
)
def test_empty_cells_are_no_rows(save, text):
    assert trips(read_square(save(text), None, most=4)) == TRIPS
    with pytest.raises(pdv.LimitExceededError, match="more than 3 cells"):
        read_square(save(text), None, most=3)


def test_whole_numbers_beside_them_show_that_marks_set_off_thousands(save):
    for text in ('z,1,2\n1,7,"1,250"\n2,30,0', "z;1;2\n1;7;1.250\n2;30;0"):
        assert list(read_square(save(text), None, 9).numbers("trips")) == [7, 1250, 30]


def test_frames_and_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "m.xlsx") as book:
        FRAME.to_excel(book, sheet_name="am", startrow=1, startcol=2)
        FRAME.T.to_excel(book, sheet_name="pm")
    for source, sheet in [(FRAME, None), (FRAME.reset_index(), None), (tmp_path / "m.xlsx", "am")]:
        assert trips(read_square(source, sheet, 9)) == TRIPS
    with pytest.raises(pdv.UnreadableSourceError, match=r"'am', 'pm'.*--matrix"):
        read_square(tmp_path / "m.xlsx", None, 9)


def test_other_tables_are_no_matrices_and_faults_are_named(save):
    assert read_square(save("a,b,c\n1,2,3\n2,3,4\n"), None, 9) is None
    assert (
        "'3' has only a row or only"
        in read_square(save(",1,2,3\n1,0,1,1\n2,1,0,1\n"), None, 9).warnings[0]
    )
    with pytest.raises(pdv.UnreadableSourceError, match=r"from 2 to 1.*'x' is not a number"):
        read_square(save(",1,2\n1,0,1\n2,x,0\n"), None, 9)
    with pytest.raises(pdv.UnreadableSourceError, match=r"Column 3 of .* no zone above"):
        read_square(save("z,1,,3\n1,0,1,2\n2,3,0,4\n3,5,6,0\n"), None, 9)


@pytest.fixture
def omx(tmp_path):
    with h5py.File(tmp_path / "m.omx", "w") as file:
        file["data/car"], file["data/truck"] = CELLS, np.where(CELLS == 4, 1, -9)
        file["data/truck"].attrs["NA"] = -9
        file["lookup/district"], file["lookup/taz"] = [1, 1, 2], ZONES
        file["data/elsewhere"] = h5py.ExternalLink(str(tmp_path / "other.omx"), "data/car")
        file.create_dataset("data/vast", (10**6, 10**6), "f8", chunks=(10, 10))
    return tmp_path / "m.omx"


def test_omx_has_its_own_zones_and_marker_of_empty_cells(omx):
    assert trips(read_omx(omx, "car", 4)) == TRIPS
    assert trips(read_omx(omx, "truck", 4)) == [("20", "20", 1)]


@pytest.mark.parametrize(
    ("name", "message"),
    [(None, "several matrices.*'car', 'truck'"), ("elsewhere", "no matrix"), ("vast", "the limit")],
)
def test_omx_refuses_what_is_unclear_or_too_large(omx, name, message):
    with pytest.raises(pdv.PathdivError, match=message):
        read_omx(omx, name, 4)


def test_published_omx_files(data):
    folder = data("models/aequilibrae-sioux-falls")
    found = {(a, b): count for a, b, count in trips(read_omx(folder / "demand.omx", None, 999))}
    assert (len(found), found["4", "11"], found["11", "4"]) == (528, 1400, 1500)
    cars = read_omx(folder / "demand_mc.omx", "car", 999).numbers("trips")
    assert cars.sum() == pytest.approx(271_266.63, abs=0.005)
