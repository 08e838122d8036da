"""Small maps, written as OSM XML."""

from xml.sax.saxutils import quoteattr

STEP_M = 111.319491
"""The length of 0.001 degrees of the equator: 6,378,137 m × π ÷ 180,000."""


def tags(text):
    """Tags from text such as `highway=primary & maxspeed=30 mph`."""
    return dict(pair.split("=", 1) for pair in text.split(" & ") if pair)


def element(kind, attributes, children="", tagged=""):
    listed = " ".join(f'{key}="{value}"' for key, value in attributes.items())
    pairs = (f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags(tagged).items())
    return f"<{kind} {listed}>{children}{''.join(pairs)}</{kind}>"


def node(node_id, x, y=0, tagged="", **attributes):
    """A node at thousandths of a degree."""
    return element("node", {"id": node_id, "lon": x / 1e3, "lat": y / 1e3} | attributes, "", tagged)


def way(way_id, nodes, tagged="", **attributes):
    """A way, which is a residential street unless its tags say otherwise."""
    if "highway=" not in tagged and "route=" not in tagged:
        tagged = f"highway=residential & {tagged}"
    children = "".join(f'<nd ref="{ref}"/>' for ref in nodes)
    return element("way", {"id": way_id} | attributes, children, tagged)


def restriction(relation_id, tagged, members, **attributes):
    """A relation with members such as `from:w1 via:n2 to:w3`."""
    children = "".join(
        f'<member role="{role}" type="{"node" if ref[0] == "n" else "way"}" ref="{ref[1:]}"/>'
        for role, ref in (member.split(":") for member in members.split())
    )
    if "type=" not in tagged:
        tagged = f"type=restriction & {tagged}"
    return element("relation", {"id": relation_id} | attributes, children, tagged)


def row(count):
    """Nodes 1, 2, ... along the equator."""
    return [node(number, number) for number in range(1, count + 1)]


def xml(*elements):
    lines = "\n".join(elements)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{lines}\n</osm>\n'


def save(path, *elements):
    path.write_text(xml(*elements), encoding="utf-8")
    return path
