"""The answer to a job."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from . import _verify
from ._arrays import Array, Dense, dense, download, is_pandas, scalar
from ._http import Connection
from ._inputs import Inputs
from ._output import names_an_output

# The axis of the caller's table that names each axis of an output, as (field, attribute).
OF_COEFFICIENTS = (("A", "columns"), ("y", "columns"))
OF_MATRIX = (("Y", "index"), ("Y", "columns"))
AXES = {
    "x": OF_COEFFICIENTS,
    "refit": OF_COEFFICIENTS,
    "X": OF_MATRIX,
    "L": OF_MATRIX,
    "S": OF_MATRIX,
    "U": (("Y", "index"),),
    "V": (("Y", "columns"),),
}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best point reached, with its certificate. `result["name"]` is any output, dense or sparse as it came."""

    status: str
    """`converged`, `iteration_limit`, `time_limit`, `stalled`, `infeasible`, `unbounded` or `cancelled`."""
    method: str
    iterations: int
    objective: float | None
    dual_objective: float | None
    gap: float | None
    relative_gap: float | None
    infeasibility: float | None
    solve_seconds: float
    warnings: list[str]
    summary: dict[str, Any]
    outputs: dict[str, Array]
    record: dict[str, Any]
    """The ended job, as the server gave it."""
    _inputs: Inputs = field(kw_only=True)

    @classmethod
    def _download(cls, connection: Connection, job: dict[str, Any], problem: Mapping[str, Any] | None) -> "Result":
        result = job["result"]
        # An output's `href` starts with any proxy's prefix, and so does the client's address.
        path = f"/v1/jobs/{job['id']}/outputs"
        outputs = {name: download(connection, f"{path}/{name}", output) for name, output in result["outputs"].items()}
        figures = {each.name: result[each.name] for each in fields(cls) if each.name in result}
        # The server's record has the ids that other jobs' outputs got.
        own = {key: value for key, value in (problem or {}).items() if not names_an_output(value)}
        inputs = Inputs({**job["problem"], **own}, connection)
        return cls(**{**figures, "outputs": outputs}, record=job, _inputs=inputs)

    def __getitem__(self, name: str) -> Array:
        if name not in self.outputs:
            raise KeyError(f"this result has no output {name!r}; it has {', '.join(self.outputs) or 'none'}")
        return self.outputs[name]

    def __repr__(self) -> str:
        gap = "" if self.relative_gap is None else f", relative gap {self.relative_gap:.1e}"
        return f"<Result of {self.record['kind']}: {self.status} by {self.method}{gap}; {', '.join(self.outputs)}>"

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @cached_property
    def x(self) -> Dense:
        """Always dense."""
        return self._dense("x")

    @property
    def L(self) -> Dense:
        return self._dense("L")

    @cached_property
    def S(self) -> Dense:
        return self._dense("S")

    @property
    def U(self) -> Dense:
        return self._dense("U")

    @property
    def s(self) -> Dense:
        return self._dense("s")

    @property
    def V(self) -> Dense:
        return self._dense("V")

    @cached_property
    def X(self) -> Dense:
        """The recovered matrix, formed whole: U diag(s) Vᴴ, plus any mean and offsets that `center` took out."""
        X = (self.U * self.s) @ self.V.conj().T
        if "row_offsets" in self.outputs:
            X = X + scalar(self.summary["mean"]) + self["row_offsets"][:, None] + self["column_offsets"]
        return dense(X)

    def _dense(self, name: str) -> Dense:
        try:
            return dense(self[name])
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def to_pandas(self, name: str = "x") -> Any:
        """An output, or `X`, as a Series or a DataFrame, named as the rows and columns of the input were."""
        import pandas

        outputs = self.record["result"]["outputs"]
        if name == "X":
            array, labels = self.X, [outputs[factor].get("labels") for factor in "UV"]
        else:
            array, labels = dense(self[name]), [outputs[name].get(key) for key in ("labels", "column_labels")]
        for axis, (source, attribute) in enumerate(AXES.get(name, ())[: array.ndim]):
            table = self._inputs.given.get(source)
            if is_pandas(table) and len(names := getattr(table, attribute, ())) == array.shape[axis]:
                labels[axis] = names
        if array.ndim == 1:
            return pandas.Series(array, index=labels[0], name=name)
        if name in ("x", "refit", "dual") and self._inputs.get("family") == "multinomial":
            labels[1] = pandas.Index(self.summary["classes"], name="class")
            if array.ndim == 3:
                labels[1] = pandas.MultiIndex.from_product([pandas.Index(self["lambdas"], name="lambda"), labels[1]])
                array = array.reshape(len(array), -1, order="F")
        elif name in ("x", "refit") and "lambdas" in self.outputs:
            labels[1] = pandas.Index(self["lambdas"], name="lambda")
        return pandas.DataFrame(array, index=labels[0], columns=labels[1])

    def verify(self, tolerance: float | None = None) -> _verify.Certificate:
        """Recomputes the certificate from the inputs and the outputs, trusting none of the server's figures.

        Raises `VerificationError` unless it meets `tolerance` (by default the job's), and `CannotVerify` where there
        is no certificate, or this client cannot check it.
        """
        tolerance = self.record["solver"]["tolerance"] if tolerance is None else tolerance
        return _verify.verify(self._inputs, _verify.Answer(self.status, self.outputs, self.summary), tolerance)
