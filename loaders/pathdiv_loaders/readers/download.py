"""Fetching a source that the user names by URL, through a cache."""

import base64
import fcntl
import hashlib
import http.client
import json
import os
import re
import time
import urllib.error
import urllib.request
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, quote, unquote, urlsplit

import platformdirs

from pathdiv_loaders.errors import (
    InvalidParameterError,
    LimitExceededError,
    PathdivWarning,
    SourceNotFoundError,
    UnreadableSourceError,
)
from pathdiv_loaders.progress import Progress, silent

MOST_DOWNLOAD_BYTES = 8 * 2**30
FRESH_S = 24 * 3600
"""How long a cached copy is used without asking the server whether the file has changed."""

# Overpass may think for three minutes before it sends the first byte.
_PATIENCE_S = 200.0
_CHUNK_BYTES = 2**18
_URL_CHARACTERS = "%/:=&?~+!$,;'@()*[]"
_VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_NETWORK_FAULTS = (OSError, http.client.HTTPException, ValueError)
_STATUS_HINTS = {
    401: "Give the user and password in the address, as https://USER:PASSWORD@host/file.",
    403: "Check that you may read it, or download it in a browser and load the file.",
    404: "Check the address.",
}


def is_url(source: object) -> bool:
    """Whether a source is an address rather than a path."""
    return isinstance(source, str) and bool(re.match(r"\s*[a-zA-Z][a-zA-Z0-9+.-]+://", source))


def shown(url: str) -> str:
    """The URL as it may be shown or stored: without its user, password or query."""
    scheme, _, rest = url.strip().partition("://")
    authority, after = re.split("(?=[/?#]|$)", rest, maxsplit=1)
    host, path = authority.rpartition("@")[2], re.split("[?#]", after)[0]
    port = host.rpartition("]")[2].partition(":")[2]
    if port and (not port.isdecimal() or "@" in after):
        # What looks like a port may be the start of a password with an unescaped / ? or # in it.
        return f"{scheme}://…"
    return f"{scheme}://{host}{path}"


def fetch(
    url: str,
    progress: Progress = silent,
    *,
    check_deadline: Callable[[], None] = lambda: None,
    remaining_s: float | None = None,
) -> Path:
    """The path of a local copy, downloaded unless the cache has a current one.

    Parameters
    ----------
    url
        An http or https address, which may hold a user and password.
    progress
        Told the bytes received.
    check_deadline
        Raises once the time limit has passed.
    remaining_s
        The time left until then, so that a silent server is not waited for any longer.
    """
    address = _parsed(url)
    entry = _Entry(address)
    patience_s = min(_PATIENCE_S, float("inf") if remaining_s is None else remaining_s + 0.05)
    try:
        with entry.locked(check_deadline):
            copy = entry.copy()
            if copy is not None and entry.is_fresh():
                return copy
            try:
                with _request(address, entry.conditions() if copy else {}, patience_s) as response:
                    name = _file_name(address, response)
                    chunks = _body(shown(url), response, name, progress, check_deadline)
                    return entry.store(name, chunks, response.headers)
            except _UnchangedError:
                assert copy is not None
                entry.renew()
                return copy
            except SourceNotFoundError as error:
                check_deadline()
                if copy is None:
                    raise
                warnings.warn(f"{error.cause} The cached copy is used.", PathdivWarning, 2)
                return copy
    except OSError as error:
        raise SourceNotFoundError(
            f"The download cannot be saved in {entry.folder.parent}: {error.strerror}.",
            "Free some space there, or set $PATHDIV_HOME to another folder.",
        ) from error


def forget(url: str) -> None:
    """Make the next `fetch` download anew, as it should after the copy proved unreadable."""
    with suppress(OSError):
        _Entry(_parsed(url)).record.unlink()


class _UnchangedError(Exception):
    """The server says that the cached copy is current."""


class _Entry:
    """One URL's folder in the cache. A copy counts only once its record has been written."""

    def __init__(self, address: SplitResult) -> None:
        home = os.environ.get("PATHDIV_HOME") or platformdirs.user_cache_dir("pathdiv")
        # Even a hash of the password would be something to guess against.
        key = repr((address.username, _without_user(address))).encode()
        digest = hashlib.sha256(key).hexdigest()[:32]
        self.folder = Path(home).expanduser().absolute() / "downloads" / digest
        self.record = self.folder / ".record"

    @contextmanager
    def locked(self, check_deadline: Callable[[], None]) -> Iterator[None]:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with (self.folder / ".lock").open("w") as lock:
            while True:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                check_deadline()
                time.sleep(0.1)
            yield

    def copy(self) -> Path | None:
        facts = self._facts()
        path = self.folder / str(facts.get("name"))
        return path if path.is_file() and path.stat().st_size == facts.get("size") else None

    def is_fresh(self) -> bool:
        return 0 <= time.time() - self.record.stat().st_mtime + 1 < FRESH_S

    def renew(self) -> None:
        self.record.touch()

    def conditions(self) -> dict[str, str]:
        return dict(self._facts().get("conditions", {}))

    def store(self, name: str, chunks: Iterator[bytes], headers: http.client.HTTPMessage) -> Path:
        partial, older = self.folder / ".partial", self.copy()
        try:
            with partial.open("wb") as file:
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            path = partial.replace(self.folder / name)
        finally:
            partial.unlink(missing_ok=True)
        if older is not None and older != path:
            older.unlink()
        conditions = {ask: headers[key] for key, ask in _VALIDATORS.items() if key in headers}
        facts = {"name": name, "size": path.stat().st_size, "conditions": conditions}
        self.record.write_text(json.dumps(facts))
        return path

    def _facts(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.record.read_text()))
        except (FileNotFoundError, ValueError):
            return {}


class _Redirects(urllib.request.HTTPRedirectHandler):
    """Keeps the password from every server but the one that it was given for."""

    def redirect_request(
        self, req: urllib.request.Request, *arguments: Any, **options: Any
    ) -> urllib.request.Request | None:
        onward = super().redirect_request(req, *arguments, **options)
        if onward is None or onward.type not in ("http", "https"):
            return None
        if (onward.type, onward.host) != (req.type, urlsplit(req.full_url).netloc):
            onward.remove_header("Authorization")
        return onward


def _parsed(url: str) -> SplitResult:
    with suppress(ValueError):
        address = urlsplit(url.strip())
        if address.scheme in ("http", "https") and address.hostname and address.port != 0:
            url.encode()
            return address
    raise InvalidParameterError(
        f"{shown(url)!r} is not an http or https address.",
        "Check it, and write any / ? or # in a password as %2F, %3F or %23.",
    )


def _without_user(address: SplitResult) -> str:
    return address._replace(
        netloc=address.netloc.rpartition("@")[2],
        path=quote(address.path, _URL_CHARACTERS),
        query=quote(address.query, _URL_CHARACTERS),
        fragment="",
    ).geturl()


def _request(
    address: SplitResult, conditions: dict[str, str], patience_s: float
) -> http.client.HTTPResponse:
    headers = {"User-Agent": "pathdiv", **conditions}
    if address.username is not None:
        secret = f"{unquote(address.username)}:{unquote(address.password or '')}"
        headers["Authorization"] = f"Basic {base64.b64encode(secret.encode()).decode()}"
    request = urllib.request.Request(_without_user(address), headers=headers)
    try:
        response: http.client.HTTPResponse = urllib.request.build_opener(_Redirects).open(
            request, timeout=patience_s
        )
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == http.HTTPStatus.NOT_MODIFIED and conditions:
            raise _UnchangedError from None
        reason = f"the server answers {error.code} {http.client.responses.get(error.code, '')}"
        hint = _STATUS_HINTS.get(error.code, "Try again later.")
    except _NETWORK_FAULTS as error:
        reason, hint = _reason(error), "Check the address and your connection."
    else:
        return response
    # Raised out here, so that it does not carry urllib's error, which holds the whole URL.
    raise SourceNotFoundError(f"Cannot download {shown(address.geturl())}: {reason.strip()}.", hint)


def _reason(error: BaseException) -> str:
    """What went wrong, in words that cannot quote the URL."""
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(cause, TimeoutError):
        return "the server does not answer"
    return getattr(cause, "strerror", None) or "the connection broke off, or is not HTTP"


def _file_name(address: SplitResult, response: http.client.HTTPResponse) -> str:
    """A safe name that keeps the suffix, since that may be all that tells the format."""
    paths = (address.path, urlsplit(response.url).path)
    names = [response.headers.get_filename(""), *(unquote(path) for path in paths)]
    names = [re.sub(r"[^\w.-]", "_", name.rpartition("/")[2])[-60:].lstrip(".") for name in names]
    return next((name for name in names if "." in name), names[1] or "download")


def _body(
    url: str,
    response: http.client.HTTPResponse,
    name: str,
    progress: Progress,
    check_deadline: Callable[[], None],
) -> Iterator[bytes]:
    expected, received = response.length, 0
    while True:
        if max(received, expected or 0) > MOST_DOWNLOAD_BYTES:
            raise LimitExceededError(
                f"{url} is larger than the download limit of {MOST_DOWNLOAD_BYTES / 2**30:g} GiB.",
                "Choose a smaller extract, or download it yourself and load the file.",
            )
        check_deadline()
        progress(f"Downloading {name}", received, expected)
        try:
            chunk = response.read1(_CHUNK_BYTES)
        except _NETWORK_FAULTS:
            break
        if not chunk:
            if expected in (None, received):
                return
            break
        if not received and re.match(rb"(?i)\W*(<\?xml[^>]*>\s*)?<(!doctype )?html", chunk[:1024]):
            raise UnreadableSourceError(
                f"{url} is an HTML page, not a data file.",
                "Use the address of the file itself, not of the page that offers it.",
            )
        received += len(chunk)
        yield chunk
    raise SourceNotFoundError(
        f"The download of {url} broke off after {received:,} bytes.", "Try again."
    )
