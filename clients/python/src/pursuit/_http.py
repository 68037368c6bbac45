"""Requests that survive a server's restart, a full queue and a broken connection."""

import json
import random
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import httpx

from ._errors import ApiError, Unreachable

# A body in pieces, so that an array's memory is sent without a copy.
Pieces = Sequence[bytes | memoryview]

PASSING_STATUSES = {408, 429, 502, 503, 504}
PASSING_FAULTS = (httpx.NetworkError, httpx.TimeoutException, httpx.RemoteProtocolError)
CHUNK_BYTES = 1 << 20


class Patience:
    """Pauses that double, for up to `seconds` from the first failure."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._pause = seconds, 0.1
        self._deadline: float | None = None

    def wait(self, at_least: float = 0) -> bool:
        """Pauses before another try, or says that there is no time for one."""
        self._deadline = self._deadline or time.monotonic() + self._seconds
        pause, self._pause = max(at_least, self._pause * random.uniform(0.5, 1)), min(2 * self._pause, 5)
        if time.monotonic() + pause > self._deadline:
            return False
        time.sleep(pause)
        return True


class Connection:
    """A server. Every request must be safe to repeat."""

    def __init__(self, http: httpx.Client, retry_seconds: float) -> None:
        self.http, self._retry_seconds, self._has_answered = http, retry_seconds, False

    def send(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        body: Pieces = (),
        stream: bool = False,
    ) -> httpx.Response:
        params = {key: value for key, value in (query or {}).items() if value is not None}
        headers = {**(headers or {}), **({"Content-Length": str(sum(map(len, body)))} if body else {})}
        patience, is_repeat = Patience(self._retry_seconds), False
        while True:
            content = _chunks(body) if body else None
            request = self.http.build_request(method, path, params=params, headers=headers, content=content)
            try:
                reply = self.http.send(request, stream=stream)
                self._has_answered = True
                if reply.is_success or (is_repeat and method == "DELETE" and reply.status_code == 404):
                    return reply
                reply.read()
            except httpx.TransportError as fault:
                # An address that has never answered is more likely wrong than restarting.
                is_absent = isinstance(fault, httpx.ConnectError | httpx.ConnectTimeout) and not self._has_answered
                if is_absent or not isinstance(fault, PASSING_FAULTS) or not patience.wait():
                    raise self._unreachable(fault) from fault
            else:
                pause = reply.headers.get("Retry-After", "")
                if reply.status_code not in PASSING_STATUSES or not patience.wait(int(pause) if pause.isdigit() else 0):
                    raise _refusal(reply)
            is_repeat = True

    def json(self, method: str, path: str, **options: Any) -> dict[str, Any]:
        reply = self.send(method, path, **options)
        try:
            return dict(reply.json())
        except (ValueError, TypeError):
            raise ApiError(reply.status_code, None, f"{reply.url} is not pursuit's API: the reply is no JSON") from None

    def events(
        self, path: str, after: int, query: Mapping[str, Any] | None = None
    ) -> Iterator[tuple[int, str, dict[str, Any]]]:
        """Server-sent events up to `done`, each exactly once however often the stream breaks."""
        patience = Patience(self._retry_seconds)
        while True:
            reply = self.send("GET", path, query=query, headers={"Last-Event-ID": str(after)}, stream=True)
            cause: object = "the stream of events keeps closing"
            try:
                if reply.status_code == 204:
                    return
                for fields in _blocks(reply.iter_bytes()):
                    patience = Patience(self._retry_seconds)
                    if b"data" in fields:
                        after, kind = int(fields[b"id"]), fields[b"event"].decode()
                        yield after, kind, json.loads(fields[b"data"])
                        if kind == "done":
                            return
            except PASSING_FAULTS as fault:
                cause = fault
            finally:
                reply.close()
            if not patience.wait():
                raise self._unreachable(cause)

    def _unreachable(self, cause: object) -> Unreachable:
        server = self.http.base_url.copy_with(userinfo=b"")
        return Unreachable(f"no answer from {server}: {str(cause) or type(cause).__name__}")


def _chunks(body: Pieces) -> Iterator[bytes]:
    for piece in body:
        for start in range(0, len(piece), CHUNK_BYTES):
            yield bytes(piece[start : start + CHUNK_BYTES])


def _blocks(chunks: Iterator[bytes]) -> Iterator[dict[bytes, bytes]]:
    """The fields of each whole event. It splits bytes, since httpx also ends a line at a U+2028 in a job's name."""
    rest = b""
    for chunk in chunks:
        *blocks, rest = (rest + chunk).split(b"\n\n")
        for block in blocks:
            lines = (line.partition(b":") for line in block.split(b"\n"))
            yield {name: value.strip() for name, _, value in lines}


def _refusal(reply: httpx.Response) -> ApiError:
    try:
        problem = reply.json()
        return ApiError(reply.status_code, problem["code"], problem["detail"], problem.get("field"))
    except (ValueError, KeyError, TypeError):
        moved = f", pointing to {reply.headers['Location']}" if reply.has_redirect_location else ""
        return ApiError(
            reply.status_code, None, f"the server answered {reply.status_code} {reply.reason_phrase}{moved}"
        )
