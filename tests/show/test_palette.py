from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from pathdiv_db.show.palette import LOAD_COLOURS, method_looks, shades

PAPER = [("ksp", None), ("gr", 0.1), ("pr", 0.1)]
PAPER += [*(("pp", p) for p in (0.01, 0.03, 0.1, 0.3)), ("pp-inf", None)]

# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
VISION = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(colour, vision="normal"):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = XYZ @ np.clip(VISION[vision] @ linear, 0, 1) / XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
def test_the_methods_can_be_told_apart(vision):
    seen = [cielab(look.colour, vision) for look in method_looks(PAPER)]
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 10


def test_ramps_darken_steadily():
    for ramp in [LOAD_COLOURS, *(shades(look.colour) for look in method_looks(PAPER))]:
        assert (np.diff([cielab(colour)[0] for colour in ramp]) < -2).all()


def test_a_method_keeps_its_look_in_any_company():
    looks = dict(zip(PAPER, method_looks(PAPER), strict=True))
    own, pp, ksp = method_looks([("Mine", 0.03), ("pp", 0.03), ("ksp", None)])
    assert (pp, ksp) == (looks["pp", 0.03], looks["ksp", None])
    assert own.colour not in (pp.colour, ksp.colour)


def test_thirty_two_methods_all_look_different():
    assert len(set(method_looks([*PAPER, *[("Mine", None)] * 24]))) == 32
