"""Random numbers that do not depend on the order of the work."""

import hashlib


def draw(*key: int | None) -> int:
    """128 random bits that depend on the key alone, and on no library's version."""
    return int.from_bytes(hashlib.sha256(" ".join(map(str, key)).encode()).digest()[:16])
