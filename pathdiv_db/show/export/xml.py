"""Users' text in XML."""

import re

_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    """Replace the characters that XML cannot hold, even when escaped."""
    return _FORBIDDEN.sub("\ufffd", text)
