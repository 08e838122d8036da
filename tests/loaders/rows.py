"""Comparing what was read with values written out by hand."""


def rows(frame, names="source target cost reverse_cost"):
    """These columns as tuples: None where empty, floats to six decimals, shapes as "x y, …"."""
    chosen = frame[names.split()].astype(object)
    return [tuple(map(_plain, row)) for row in chosen.where(chosen.notna(), None).to_numpy()]


def _plain(value):
    if hasattr(value, "coords"):
        return ", ".join(f"{round(x, 6) + 0:.9g} {round(y, 6) + 0:.9g}" for x, y in value.coords)
    return round(value, 6) if isinstance(value, float) else value
