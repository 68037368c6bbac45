"""The way in."""

import contextlib
import os
import uuid
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypedDict, Unpack
from urllib.parse import quote

import httpx

from ._arrays import as_array, to_file
from ._errors import ConvergenceWarning, PursuitError
from ._fields import fields_of, job_of, tags_of
from ._http import Connection
from ._job import HOLD_SECONDS, Event, Job, State
from ._kinds import Data, Kinds
from ._request import BatchRequest, Request
from ._result import Result
from ._tables import categories_of, is_table, table_file
from ._uploads import Upload, Uploads, default_cache


class Filters(TypedDict, total=False):
    tag: str
    name: str
    kind: str
    state: State


class Client(Kinds):
    """A pursuit server. Threads may share one client.

    `url` and `api_key` default to `PURSUIT_SERVER` (or else this machine's port 8080) and `PURSUIT_API_KEY`. A request
    is repeated for up to `retry_seconds` while the server is away or busy. Large arrays stay on the server, and their
    ids are noted in `cache_dir`, so that none is sent twice; with `keep_uploads=False` they are sent with each job, and
    go when it is deleted. Any other keyword goes to `httpx.Client`: `verify`, `proxy` or `timeout`, say.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        retry_seconds: float = 60,
        keep_uploads: bool = True,
        cache_dir: str | os.PathLike[str] | None = None,
        **http_options: Any,
    ) -> None:
        url = url or os.environ.get("PURSUIT_SERVER") or "127.0.0.1:8080"
        # Reading a file of gigabytes keeps a server silent for a while.
        http_options.setdefault("timeout", httpx.Timeout(6 * HOLD_SECONDS, connect=10))
        http = httpx.Client(base_url=url if "://" in url else f"http://{url}", **http_options)
        if api_key := api_key or os.environ.get("PURSUIT_API_KEY"):
            http.headers["Authorization"] = f"Bearer {api_key.strip()}"
        self._connection, self._keep_uploads = Connection(http, retry_seconds), keep_uploads
        self._uploads = Uploads(self._connection, Path(cache_dir or default_cache()))

    def close(self) -> None:
        self._connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(
        self,
        kind: str,
        /,
        *,
        name: str | None = None,
        priority: int = 0,
        tags: Sequence[str] = (),
        webhook: str | None = None,
        idempotency_key: str | None = None,
        **fields: Any,
    ) -> Job:
        """Queues a job, and returns once it is on the server's disk. It takes what the kind's own method takes.

        Retries never make a second job. Give an `idempotency_key` to extend that to another run of your program.
        """
        job = job_of(kind, name=name, priority=priority, tags=tags, webhook=webhook, **fields)
        request = Request(job, self._uploads if self._keep_uploads else None)
        headers = _submitting(request.content_type, idempotency_key)
        record = self._connection.json("POST", "/v1/jobs", headers=headers, body=request.body)
        return Job(self._connection, record, job["problem"])

    def submit_batch(
        self, jobs: Iterable[Mapping[str, Any]], *, tags: Sequence[str] = (), idempotency_key: str | None = None
    ) -> list[Job]:
        """Queues all of the jobs, or none. Each is a mapping of `kind` and what `submit` takes, and also gets `tags`.

        `Output(0, "x")` stands for an output of the first job, in a later one.
        """
        made = [job_of(**{**job, "tags": [*tags_of(job.get("tags", ())), *tags_of(tags)]}) for job in jobs]
        headers, body = _submitting("application/json", idempotency_key), BatchRequest(made, self._uploads).body
        records = self._connection.json("POST", "/v1/batches", headers=headers, body=body)["jobs"]
        # A repeat under the same key lacks the jobs that have been deleted, and then none can be told by its place.
        problems = [job["problem"] for job in made] if len(made) == len(records) else [None] * len(records)
        return [Job(self._connection, record, problem) for record, problem in zip(records, problems, strict=True)]

    def solve(self, kind: str, /, *, progress: bool = False, **fields: Any) -> Result:
        """Submits a job of any kind and waits for it. An interruption cancels it."""
        return self._solve(kind, {**fields, "progress": progress})

    def _solve(self, kind: str, arguments: Mapping[str, Any]) -> Result:
        fields, progress = fields_of(arguments)
        job = self.submit(kind, **fields)
        try:
            result = job.wait(progress=progress)
        except (KeyboardInterrupt, ImportError):
            with contextlib.suppress(PursuitError):
                job.cancel()
            raise
        if not result.converged:
            warnings.warn(f"job {job.id} did not converge: {result!r}", ConvergenceWarning, stacklevel=3)
        return result

    def job(self, id: str) -> Job:
        """A job that was submitted earlier, by any client with the same key."""
        return Job(self._connection, self._connection.json("GET", f"/v1/jobs/{quote(id, safe='')}"))

    def jobs(
        self, *, state: State | None = None, kind: str | None = None, tag: str | None = None, name: str | None = None
    ) -> Iterator[Job]:
        """The jobs, newest first, fetched a page at a time."""
        query = {"state": state, "kind": kind, "tag": tag, "name": name}
        while True:
            page = self._connection.json("GET", "/v1/jobs", query=query)
            yield from (Job(self._connection, record) for record in page["jobs"])
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def cancel_jobs(self, **filters: Unpack[Filters]) -> int:
        """Cancels the jobs that match, and counts those that had not ended. At least one filter is required."""
        return int(self._connection.json("POST", "/v1/jobs/cancel", query=_kept(filters))["cancelled"])

    def delete_jobs(self, **filters: Unpack[Filters]) -> int:
        """Deletes the ended jobs that match, and counts them. At least one filter is required."""
        return int(self._connection.json("DELETE", "/v1/jobs", query=_kept(filters))["deleted"])

    def events(self, *, tag: str | None = None, after: int = 0) -> Iterator[Event]:
        """Each change of state of your jobs, from the event after `after`. It never ends, and resumes if it breaks."""
        for id, kind, data in self._connection.events("/v1/events", after, {"tag": tag}):
            yield Event(id, kind, data)

    def problems(self) -> dict[str, dict[str, Any]]:
        """The server's kinds by name, each with its formula, fields, methods and an example."""
        return {entry["kind"]: entry for entry in self._connection.json("GET", "/v1/problems")["problems"]}

    def upload(self, data: Data | str | os.PathLike[str], **options: str | int | bool) -> Upload:
        """Stores an array, or the file at a path. `options` say how to read a file: `decimal="comma"`, say."""
        if isinstance(data, str | os.PathLike):
            return self._uploads.send([Path(data).read_bytes()], options)
        if is_table(data):
            return replace(self._uploads.send(table_file(data), options), categories=categories_of(data))
        return self._uploads.send(to_file(as_array(data, "data")), options)

    def delete_upload(self, upload: Upload | str) -> None:
        id = upload.id if isinstance(upload, Upload) else upload
        self._connection.send("DELETE", f"/v1/arrays/{quote(id, safe='')}")


def _submitting(content_type: str, idempotency_key: str | None) -> dict[str, str]:
    return {"Content-Type": content_type, "Idempotency-Key": idempotency_key or str(uuid.uuid4())}


def _kept(filters: Filters) -> dict[str, object]:
    """A filter of None is sent empty and so refused. Left out, it would take more jobs than were meant."""
    return {key: value or "" for key, value in filters.items()}
