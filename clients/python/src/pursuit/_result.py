"""The answer to a job."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

import numpy as np

from . import _model, _plot, _verify
from ._arrays import Array, Dense, dense, download, in_memory, is_pandas, scalar
from ._errors import PredictionWarning, PursuitError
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
    "predictions": (("A", "index"),),
}
PICTURES = {".png": "png", ".tif": "tiff", ".tiff": "tiff"}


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
    """The ended job, as the server gave it. That of a solve by `Local` has no `problem`, and its `id` is None."""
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

    @classmethod
    def _of_engine(cls, job: Mapping[str, Any], answer: Mapping[str, Any]) -> "Result":
        result, problem = answer["result"], job["problem"]
        record = {"id": None, "kind": problem["kind"], "name": job.get("name"), "state": "completed"}
        record |= {"solver": answer["solver"], "result": result}
        return cls(**{**result, "outputs": answer["arrays"]}, record=record, _inputs=Inputs(problem, None))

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
    def signal(self) -> Dense:
        """Wᴴx in the shape of the `basis` W."""
        return self._dense("signal")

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
        """The recovered matrix, formed whole: U diag(s) Vᴴ, plus any mean and offsets that `center` took out.

        It is in the units of Y, also under `standardize`.
        """
        X = (self.U * self.s) @ self.V.conj().T
        if "row_offsets" in self.outputs:
            X = X + scalar(self.summary["mean"]) + self["row_offsets"][:, None] + self["column_offsets"]
        return dense(X * self["column_scales"] if "column_scales" in self.outputs else X)

    @property
    def coefficients(self) -> Any:
        """A DataFrame of the intercept and a row for each variable, at the best λ of a path. It needs pandas."""
        import pandas

        if "coefficients" in self.outputs:
            return self.to_pandas("coefficients")
        if (regression := _model.regression_of(self.outputs)) is None:
            raise AttributeError("this result is no fit of one real y on a stored matrix; see x, or to_pandas()")
        intercepts, x = _model.chosen_point(regression, self["x"].shape[0])
        names = self.record["result"]["outputs"]["x"].get("labels") or list(range(len(x)))
        if self._inputs.get("intercept"):
            names, x = [_model.INTERCEPT, *names], np.vstack([intercepts, x])
        return pandas.DataFrame(x, index=names, columns=regression["classes"] if x.shape[1] > 1 else ["coefficient"])

    @property
    def model(self) -> dict[str, Any]:
        """The JSON document of a fit or a completion, which is all that a prediction needs."""
        return dict(json.loads(_model.text_of(self.outputs)))

    def save_model(self, path: str | os.PathLike[str]) -> Path:
        """Writes the model for `pursuit predict` and `Client.prediction`: to a file, or as a folder's `model.json`."""
        text, file = _model.text_of(self.outputs), _model.file_of(path)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text + "\n", "utf-8")
        return file

    def save_picture(
        self, path: str | os.PathLike[str], name: str | None = None, *, range: Sequence[float] | None = None
    ) -> Path:
        """Writes an output, by default `signal` or else `x`, as the PNG or TIFF that the server makes of it.

        `range` has the values of black and white, such as (0, 255); those beyond are clipped.
        """
        file, name = Path(path), name or ("signal" if "signal" in self.outputs else "x")
        if (format := PICTURES.get(file.suffix.lower())) is None:
            raise ValueError(f"path: must end in one of {', '.join(PICTURES)}; got {file.name!r}")
        if self.record["id"] is None:
            raise PursuitError("a server makes the pictures; save a result of Local with matplotlib.pyplot.imsave")
        if (connection := self._inputs.connection) is None:
            raise PursuitError("this result's client has been closed; use client.job(id).wait().save_picture(path)")
        query = {"format": format, "range": None if range is None else ",".join(str(float(end)) for end in range)}
        reply = connection.send("GET", f"/v1/jobs/{self.record['id']}/outputs/{quote(name, safe='')}", query=query)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(reply.content)
        return file

    def predict(
        self,
        rows: Any,
        *,
        type: Literal["response", "link", "class"] | None = None,
        at: Literal["best", "one_standard_error"] | int | None = None,
        offset: Any = None,
    ) -> Any:
        """The predictions for new rows or, of a completion, for pairs of row and column, made where the fit was.

        A DataFrame's columns match by name, and it gets a Series or a DataFrame with its index; an array gets an array.
        """
        # That module makes results, and so imports this one.
        from ._prediction import predict, predict_here

        text, connection = _model.text_of(self.outputs), self._inputs.connection
        if connection is None and self.record["id"] is not None:
            raise PursuitError("this result's client has been closed; use client.prediction(result, rows)")
        rows, offset = in_memory(rows), in_memory(offset)
        # A Series is one row, whose index has the names, unless the model has only one column.
        if is_pandas(rows) and rows.ndim == 1 and (_model.regression_of(self.outputs) or {}).get("width") != 1:
            rows = rows.to_frame().T
        given = {"A": rows, "type": type, "at": at, "offset": offset}
        result = predict(connection, self.record["id"], text, given) if connection else predict_here(text, given)
        for warning in result.warnings:
            warnings.warn(warning, PredictionWarning, stacklevel=2)
        return result.to_pandas("predictions") if is_pandas(rows) else dense(result["predictions"])

    def plot(self, what: _plot.Picture | None = None, *, ax: Any = None) -> Any:
        """Draws the held-out `error`, the `path` or the `coefficients`: by default the first of these that it has.

        Returns the axes. It needs matplotlib.
        """
        return _plot.plot(self, what, ax)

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
            # The server's names are those of the encoded columns, which may be as many as the table's by chance.
            if (source, attribute) == ("A", "columns") and any(self.summary.get("columns", {}).values()):
                continue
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
