"""Telling what an OSM file really is, and bringing it into a form that pyosmium reads."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Generator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO

from pathdiv_loaders.errors import LimitExceededError, SourceNotFoundError, UnreadableSourceError
from pathdiv_loaders.job import Job
from pathdiv_loaders.sources.osm.pbf import unpacked_size
from pathdiv_loaders.sources.osm.xml import xml_to_opl

MAX_UNPACKED_BYTES = 32 << 30

_CHUNK_BYTES = 1 << 20
_AGAIN = "Download or export it again."


@dataclass(frozen=True)
class OsmFile:
    """The user's file, and where and in which format pyosmium finds its content."""

    name: str
    path: Path
    format: str


def prepare(job: Job, source: Path, stand_in: Path) -> OsmFile:
    """Check a file by its content, whatever its suffix, and put a readable one at ``stand_in``."""
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(source.open("rb"))
        except OSError as error:
            raise SourceNotFoundError(
                f"{source} cannot be opened: {error.strerror}.", "Check its path and permissions."
            ) from error
        chunks = _unpacked(job, source, raw)
        stack.callback(chunks.close)
        head = next(chunks, b"")
        if not _is_pbf(head):
            _require_xml(source, head)
            with stand_in.open("w", encoding="utf-8") as opl:
                xml_to_opl(str(source), head, chunks, opl)
            return OsmFile(str(source), stand_in, "opl")
        raw_head = source.open("rb")
        if _is_pbf(stack.enter_context(raw_head).read(16)):
            # libosmium gives some names a meaning, such as "-" and those that look like a URL.
            stand_in.symlink_to(source.absolute())
        else:
            with stand_in.open("wb") as pbf:
                pbf.writelines(chain([head], chunks))
    _require_within_limit(source, unpacked_size(str(source), stand_in))
    return OsmFile(str(source), stand_in, "pbf")


def _unpacked(job: Job, source: Path, raw: io.BufferedReader) -> Generator[bytes, None, None]:
    """The file's content, with one layer of compression taken off."""
    size, total = source.stat().st_size, 0
    try:
        with _decompressor(source, raw) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                total += len(chunk)
                _require_within_limit(source, total)
                job.check_deadline()
                job.progress(f"Reading {source.name}", raw.tell(), size)
                yield chunk
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise UnreadableSourceError(
            f"{source} is truncated or damaged: {error}.", _AGAIN
        ) from error


def _decompressor(source: Path, raw: io.BufferedReader) -> IO[bytes] | io.BufferedIOBase:
    magic = raw.peek(6)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    if magic.startswith(b"BZh"):
        return bz2.BZ2File(raw)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(raw)
    return raw


def _is_pbf(head: bytes) -> bool:
    return head[4:15] == b"\n\tOSMHeader"


def _require_xml(source: Path, head: bytes) -> None:
    # Dropping the zero bytes and the byte-order mark is enough to recognize UTF-16 too.
    start = head[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    if not head.strip():
        raise UnreadableSourceError(f"{source} is empty.", _AGAIN)
    if start.startswith(b"<") and b"<osm" not in start and re.search(rb"html|<body", start):
        title = re.search(rb"<title>\s*([ -;=-~]{1,80}?)\s*<", head[:4096], re.IGNORECASE)
        titled = f' titled "{title[1].decode()}"' if title else ""
        raise UnreadableSourceError(
            f"{source} is an HTML page{titled}, not OpenStreetMap data.",
            "The server probably sent an error page. Check the address, and download it again.",
        )
    if start.startswith((b"{", b"[")):
        raise UnreadableSourceError(
            f"{source} is JSON, not OSM XML or PBF.",
            "If it comes from Overpass, run the query again with [out:xml].",
        )
    if start.startswith(b"version https://git-lfs"):
        raise UnreadableSourceError(
            f"{source} is a Git LFS pointer, not the data itself.", "Run `git lfs pull`."
        )
    if not start.startswith(b"<"):
        raise UnreadableSourceError(
            f"{source} is neither OSM XML nor PBF.",
            "Give an .osm.pbf or .osm file, which may be packed as .gz, .bz2 or .xz.",
        )


def _require_within_limit(source: Path, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise LimitExceededError(
            f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**30:g} GiB.",
            "Cut out the area that you need first, for instance with `osmium extract`.",
        )
