"""Solving in this process."""

import dataclasses
import functools
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

from . import _engine
from ._arrays import is_dask
from ._errors import ApiError, ConvergenceWarning, JobError
from ._fields import fields_of, job_of
from ._kinds import Kinds
from ._progress import Bar
from ._result import Result

# The status with which a server refuses a problem.
UNPROCESSABLE = 422


class Local(Kinds):
    """The solver in this process, with the solving methods and results of `Client`. It needs `pursuit-engine`.

    A problem that is expected to take more than `memory_bytes` beside its arrays is refused; the default is all of the
    machine's memory. Threads may share one `Local`, and it can be pickled.
    """

    def __init__(self, *, memory_bytes: int | None = None) -> None:
        _engine.load()
        self._memory_bytes = None if memory_bytes is None else int(memory_bytes)

    def close(self) -> None:
        """There is nothing to close. It lets a `Local` stand in for a `Client`."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return "Local()" if self._memory_bytes is None else f"Local(memory_bytes={self._memory_bytes})"

    def solve(self, kind: str, /, *, progress: bool = False, **fields: Any) -> Result:
        """Solves a problem of any kind. An interruption stops it."""
        return self._solve(kind, {**fields, "progress": progress})

    def problems(self) -> dict[str, dict[str, Any]]:
        """The kinds by name, each with its formula, fields, methods and an example."""
        return {entry["kind"]: entry for entry in _engine.load().problems()}

    def _solve(self, kind: str, arguments: Mapping[str, Any]) -> Result:
        fields, progress = fields_of(arguments)
        # With no queue there is no retry, and so no second job for a key to prevent.
        fields.pop("idempotency_key", None)
        is_spread = kind in ("lasso", "lasso_path") and is_dask(fields.get("A"))
        spread = {name: fields.pop(name) for name in list(fields) if is_spread and is_dask(fields[name])}
        job = job_of(kind, **fields)
        job["problem"] |= spread
        if "webhook" in job:
            raise ValueError("webhook: only a server calls one; use Client, or leave it out")
        if is_spread:
            from ._dask import Solve

            solve = Solve(job)
            result = dataclasses.replace(run(job, solve.answer, progress), _inputs=solve.inputs())
        else:
            result = run(job, functools.partial(self._answer, job), progress)
        if not result.converged:
            warnings.warn(f"the solve did not converge: {result!r}", ConvergenceWarning, stacklevel=3)
        return result

    def _answer(self, job: Mapping[str, Any], show: Callable[[Any], None] | None) -> Any:
        values = _engine.Values().of_job(job)
        memory_bytes = _machine_memory() if self._memory_bytes is None else self._memory_bytes
        return _engine.load().solve(values["problem"], values["solver"], show, memory_bytes)


def run(job: Mapping[str, Any], answer: Callable[[Callable[[Any], None] | None], Any], progress: bool) -> Result:
    """The result of `answer`, which calls the engine with what shows its progress. Errors become those of `Client`."""
    engine, bar = _engine.load(), Bar(job.get("name") or job["problem"]["kind"]) if progress else None
    try:
        result = Result._of_engine(job, answer(bar.show if bar else None))
        if bar:
            bar.show(result.record)
        return result
    except engine.Refused as refusal:
        raise ApiError(UNPROCESSABLE, *refusal.args) from None
    except engine.Failed as failure:
        raise JobError("", *failure.args) from None
    finally:
        if bar:
            bar.close()


@functools.cache
def _machine_memory() -> int | None:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        return None
