"""A job on the server."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ._errors import JobError
from ._http import Connection
from ._output import Output
from ._progress import Bar
from ._result import Result

State: TypeAlias = Literal["queued", "running", "completed", "failed", "cancelled"]

# The longest that the server is asked to hold a reply. Proxies cut off much longer ones.
HOLD_SECONDS = 20
POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Event:
    """An entry of a job's history. `kind` is `state`, `iteration` or `done`."""

    id: int
    kind: str
    data: dict[str, Any]


class Job:
    """A submitted job. `record` is the job as the server last gave it."""

    def __init__(self, connection: Connection, record: dict[str, Any], problem: Mapping[str, Any] | None = None):
        self._connection, self._problem, self._path = connection, problem, f"/v1/jobs/{record['id']}"
        self.record = record

    @property
    def id(self) -> str:
        return str(self.record["id"])

    @property
    def state(self) -> State:
        """As last seen; `refresh` looks again."""
        state: State = self.record["state"]
        return state

    def __repr__(self) -> str:
        return f"<Job {self.id}: {self.record['kind']}, {self.state}>"

    def output(self, name: str = "x") -> Output:
        """Stands for an array in another job, which then waits for this one to complete."""
        return Output(self.id, name)

    def refresh(self) -> "Job":
        self.record = self._connection.json("GET", self._path)
        return self

    def events(self, after: int = 0) -> Iterator[Event]:
        """Replays the history from the event after `after`, and follows it to `done`. A broken stream is resumed."""
        for id, kind, data in self._connection.events(f"{self._path}/events", after):
            if kind == "done":
                self.record = data
            yield Event(id, kind, data)

    def wait(self, timeout: float | None = None, *, progress: bool = False) -> Result:
        """The result, once the job has ended. On `TimeoutError` the job goes on, and can be waited for again."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        bar = Bar(self.record["name"] or self.record["kind"]) if progress else None
        try:
            while True:
                began = time.monotonic()
                hold = int(max(0, min(1 if bar else HOLD_SECONDS, deadline - began)))
                self.record = self._connection.json("GET", self._path, headers={"Prefer": f"wait={hold}"})
                if bar:
                    bar.show(self.record)
                if self.state not in ("queued", "running"):
                    return self._result()
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"job {self.id} is still {self.state} after {timeout} s")
                time.sleep(max(0, min(began + POLL_SECONDS, deadline) - time.monotonic()))
        finally:
            if bar:
                bar.close()

    def cancel(self) -> "Job":
        """Stops the job. If it had begun, `wait` then gives the best point that it reached."""
        self.record = self._connection.json("POST", f"{self._path}/cancel")
        return self

    def delete(self) -> None:
        """Removes an ended job from the server, with its history and outputs."""
        self._connection.send("DELETE", self._path)

    def _result(self) -> Result:
        if self.record["result"] is None:
            error = self.record["error"] or {"code": "cancelled", "detail": "it was cancelled before it began"}
            raise JobError(self.id, error["code"], error["detail"])
        return Result._download(self._connection, self.record, self._problem)
