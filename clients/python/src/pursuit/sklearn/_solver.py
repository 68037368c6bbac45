"""Where an estimator's problems are solved: in this process, or on its `server`."""

# mypy: allow-subclassing-any

import contextlib
import copy
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from numbers import Integral, Real
from typing import Any, Self, TypeAlias, cast

from sklearn import exceptions
from sklearn.base import BaseEstimator, clone
from sklearn.utils._param_validation import Interval

from .. import _errors
from .._client import Client
from .._fields import job_of
from .._local import Local, run
from .._result import Result

Server: TypeAlias = str | Client | None
# Takes a kind, and its fields and settings by name.
Solve: TypeAlias = Callable[..., Result]

# The relative gap that the solver itself asks by default.
TOLERANCE = 1e-6
# scikit-learn allows a `tol` of 0, or of 1 and more. The solver's lies strictly between.
TOLERANCES = (sys.float_info.epsilon, 1 - sys.float_info.epsilon)
CONSTRAINTS: dict[str, list[Any]] = {
    "tol": [Interval(Real, 0, None, closed="left")],
    "max_iter": [Interval(Integral, 1, None, closed="left"), None],
    "server": [str, Client, None],
}


class ConvergenceWarning(exceptions.ConvergenceWarning, _errors.ConvergenceWarning):
    """A filter for either package's warning of this name catches it."""


class Solving(BaseEstimator):
    """An estimator with the parameters `tol`, `max_iter` and `server`."""

    tol: float
    max_iter: int | None
    server: Server

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        """scikit-learn reads the signature at every fit, which takes a good part of a small one."""
        return list(super()._get_param_names())

    @contextlib.contextmanager
    def _solver(self) -> Iterator[Solve]:
        """Threads may share what it yields. An answer that is not certified is for `_warn_unless_certified`."""
        tolerance = min(max(float(self.tol), TOLERANCES[0]), TOLERANCES[1])
        settings: dict[str, Any] = {"tolerance": tolerance, "max_iterations": self.max_iter and int(self.max_iter)}
        if self.server is None:
            yield partial(_in_process, **settings)
        elif isinstance(self.server, Client):
            yield partial(_on_server, self.server, **settings)
        else:
            with Client(self.server, keep_uploads=False) as client:
                yield partial(_on_server, client, **settings)

    def _warn_unless_certified(self, shortfalls: list[str]) -> None:
        if shortfalls:
            others = f" So did {len(shortfalls) - 1} more of its solves." if len(shortfalls) > 1 else ""
            message = f"{type(self).__name__} is not certified to tol={self.tol:g}: {shortfalls[0]}{others}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def __sklearn_clone__(self) -> Self:
        """Clones share a `Client`, whose connections cannot be copied."""
        if not isinstance(self.server, Client):
            return cast(Self, super().__sklearn_clone__())
        twin: Self = clone(copy.copy(self))
        twin.server = self.server
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """A `Client` is saved as its URL, so that no key ends up in a model's file."""
        state = dict(super().__getstate__())
        if isinstance(self.server, Client):
            state["server"] = str(self.server._connection.http.base_url.copy_with(userinfo=b"")).rstrip("/")
        return state


def shortfalls_of(*results: Result) -> list[str]:
    """A sentence for each result that is not certified."""
    return [_shortfall(result) for result in results if not result.converged]


def _shortfall(result: Result) -> str:
    gap = "" if result.relative_gap is None else f" at a relative gap of {result.relative_gap:.1e}"
    advice = " Raise max_iter." if result.status == "iteration_limit" else ""
    return f"it ended with {result.status}{gap}.{advice}" + "".join(f" ({note})" for note in result.warnings)


def _in_process(kind: str, **fields: Any) -> Result:
    """`Local().solve` without its warning, which no filter could hold back for one thread alone."""
    job = job_of(kind, **fields)
    return run(job, partial(Local()._answer, job), progress=False)


def _on_server(client: Client, kind: str, **fields: Any) -> Result:
    """The job is deleted once it has been read: a grid search would leave thousands."""
    job = client.submit(kind, **fields)
    try:
        return job.wait()
    except KeyboardInterrupt:
        with contextlib.suppress(_errors.PursuitError):
            job.cancel()
        raise
    finally:
        with contextlib.suppress(_errors.PursuitError):
            job.delete()
