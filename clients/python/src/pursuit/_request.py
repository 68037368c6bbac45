"""A job's request, from Python's values."""

import json
import math
import numbers
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._arrays import Array, as_array, is_object, is_pandas, to_file
from ._http import Pieces
from ._output import Output
from ._tables import TAKE_TABLES, is_table, table_file, with_categories, with_long_ids
from ._uploads import Upload, Uploads

# A file up to this size travels with its job and goes when the job does. Asking whether the server has it saves nothing.
PART_BYTES = 256 << 10
MOST_PARTS = 100
# Indices and labels up to this many are written in the JSON.
INLINE_ENTRIES = 10_000
# So are arrays of this many numbers in a batch, which has no parts. A thousand such jobs keep within the server's limit.
BATCH_ENTRIES = 1000
MODEL_CHARACTERS = 10_000


class Encoder(ABC):
    """Turns Python's values into JSON's, but for arrays and tables."""

    @abstractmethod
    def _encode_array(self, value: Any, field: str) -> Any:
        """What stands for a value that is none of JSON's."""

    @abstractmethod
    def _place_table(self, frame: Any) -> Any:
        """What stands for a DataFrame as `A`."""

    def _place_model(self, text: str) -> Any:
        return text

    def _encode_job(self, job: Mapping[str, Any]) -> Any:
        _check_order(job["problem"])
        problem = dict(with_categories(job["problem"]))
        placed = {}
        if problem["kind"] == "prediction" and "A" in problem:
            problem["A"] = with_long_ids(problem["A"])
        if problem["kind"] in TAKE_TABLES and is_table(problem.get("A")):
            placed["A"] = self._place_table(problem["A"])
        if isinstance(problem.get("model"), str):
            placed["model"] = self._place_model(problem["model"])
        encoded = self._encode({**job, "problem": problem | dict.fromkeys(placed)}, "job")
        encoded["problem"].update(placed)
        return encoded

    def _encode(self, value: Any, field: str) -> Any:
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            if (field, value) in (("lower", -math.inf), ("upper", math.inf)):
                return None
            raise ValueError(f"{field}: must be finite; got {value}")
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, Upload):
            return {"id": value.id, **self._encode(value.selectors, field)}
        if isinstance(value, Output):
            return {"job": value.job, "output": value.name}
        if is_object(value):
            return {key: self._encode(item, key) for key, item in value.items()}
        # The parts of an operator stay apart, even where they are matrices of one shape.
        if isinstance(value, list | tuple) and (field in ("of", "clip") or not _spells_floats(value)):
            return [self._encode(item, field) for item in value]
        return self._encode_array(value, field)


class FileEncoder(Encoder):
    """For a server, which takes arrays and tables as files."""

    @abstractmethod
    def _attach(self, file: Pieces) -> Any:
        """What stands for the file in the JSON."""

    def _place(self, array: Array) -> Any:
        return self._attach(to_file(array))

    def _place_table(self, frame: Any) -> Any:
        return self._attach(table_file(frame))

    def _place_model(self, text: str) -> Any:
        # The factors of a completion may be more than the JSON of a job has room for.
        return self._attach([json.dumps([text]).encode()]) if len(text) > MODEL_CHARACTERS else text

    def _encode_array(self, value: Any, field: str) -> Any:
        array = as_array(value, field)
        if isinstance(array, np.ndarray) and array.dtype.kind in "iuU" and array.size <= INLINE_ENTRIES:
            return array.tolist()
        return self._place(array)


class BatchRequest(FileEncoder):
    """Several jobs. An array that is not small and plain is uploaded, once for all of them."""

    def __init__(self, jobs: Sequence[Mapping[str, Any]], uploads: Uploads) -> None:
        self._uploads = uploads
        # By the identity of the caller's objects, which `jobs` keeps alive.
        self._encoded: dict[int, Any] = {}
        self._tables: dict[int, Any] = {}
        self.body = [json.dumps({"jobs": [self._encode_job(job) for job in jobs]}).encode()]

    def _encode_array(self, value: Any, field: str) -> Any:
        if id(value) not in self._encoded:
            self._encoded[id(value)] = super()._encode_array(value, field)
        return self._encoded[id(value)]

    def _place(self, array: Array) -> Any:
        is_small = isinstance(array, np.ndarray) and array.dtype.kind in "bf" and 0 < array.size <= BATCH_ENTRIES
        if is_small and np.isfinite(array).all():
            return array.astype(float).tolist()
        return super()._place(array)

    def _place_table(self, frame: Any) -> Any:
        if id(frame) not in self._tables:
            self._tables[id(frame)] = super()._place_table(frame)
        return self._tables[id(frame)]

    def _attach(self, file: Pieces) -> Any:
        return {"id": self._uploads.send(file, {}).id}


class Request(FileEncoder):
    """One job. Collects the file parts that the JSON refers to. With no `uploads`, every array is a part."""

    def __init__(self, job: Mapping[str, Any], uploads: Uploads | None) -> None:
        self._uploads = uploads
        self._parts: dict[str, Pieces] = {}
        text = json.dumps(self._encode_job(job)).encode()
        self.content_type, self.body = self._form(text) if self._parts else ("application/json", [text])

    def _attach(self, file: Pieces) -> Any:
        if self._uploads and (sum(map(len, file)) > PART_BYTES or len(self._parts) == MOST_PARTS):
            return {"id": self._uploads.send(file, {}).id}
        name = f"array{len(self._parts)}"
        self._parts[name] = file
        return {"part": name}

    def _form(self, job: bytes) -> tuple[str, Pieces]:
        boundary = uuid.uuid4().hex
        body: list[bytes | memoryview] = []
        for name, file in {"job": [job], **self._parts}.items():
            body += [f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"\r\n\r\n'.encode(), *file, b"\r\n"]
        return f"multipart/form-data; boundary={boundary}", [*body, f"--{boundary}--\r\n".encode()]


def _spells_floats(items: list[Any] | tuple[Any, ...]) -> bool:
    """Whether the list is a rectangular array that JSON might not hold: one with NaN, say, or complex numbers."""
    try:
        array = np.asarray(items)
    except ValueError:
        return False
    if array.dtype.kind == "O" and array.ndim > 1:
        # Taken row by row, those with a None would stay in the JSON and the others become files.
        return all(entry is None or isinstance(entry, numbers.Real) for entry in array.flat)
    return len(items) > 0 and array.dtype.kind in "fc"


def _check_order(problem: Mapping[str, Any]) -> None:
    """Entries pair up by position. The same labels in another order show that the caller expects otherwise."""
    frame = problem.get("A")
    if frame is None or not is_pandas(frame) or frame.ndim != 2:
        return
    axes = dict.fromkeys(("y", "sample_weights", "folds", "offset"), "index")
    axes |= dict.fromkeys(("weights", "groups", "lower", "upper"), "columns")
    for field, axis in axes.items():
        if is_pandas(problem.get(field)):
            own, wanted = problem[field].index, getattr(frame, axis)
            if not own.equals(wanted) and set(own) == set(wanted):
                raise ValueError(f"{field}: its index has A's labels in another order; use {field}.loc[A.{axis}]")
