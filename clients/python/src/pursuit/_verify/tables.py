"""From a table to the problem that was solved: its columns encoded as the model says, and its rows kept or filled."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import scipy.sparse

from .._arrays import Array, Dense, dense, is_object, is_operator
from .._errors import CannotVerify, VerificationError
from .._inputs import Inputs
from .._model import regression_of
from .._tables import FITS, categories_of, columns_of, is_table
from .certificate import Answer

MISSING = frozenset(("", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "null", "NULL", "?", "."))
# A design stays sparse if its levels make it more than this many times as wide as the table.
DENSE_GROWTH = 10
# The fields with an entry for each row.
OF_ROWS = ("y", "sample_weights", "offset", "folds")
OF_ROWS_IN_F = ("labels", "weights", "groups", "at", "lower", "upper")


def encoded(inputs: Inputs, answer: Answer) -> Inputs:
    given = inputs.get("A")
    if inputs.get("kind") not in FITS or given is None or is_operator(given):
        return inputs
    if is_object(given) and "operator" in given:
        return inputs
    described = (regression_of(answer.outputs) or {}).get("columns")
    table = columns_of(given) if is_table(given) else inputs.read(given, "A")
    if not described:
        A = np.column_stack(table) if isinstance(table, list) else table
        if A.dtype.kind in "UO" or inputs.get("categorical") is not None or categories_of(given):
            raise CannotVerify("A has categories, and the result has no model that says how they were encoded")
        # A bare array had no missing entry unless the job said what becomes of them.
        return _of_numbers(inputs, A) if "rows_used" in answer.summary else inputs.within({**inputs.given, "A": A})
    if all(column["type"] == "number" for column in described) and scipy.sparse.issparse(table):
        return _of_numbers(inputs, table)
    cells = table if isinstance(table, list) else list(dense(table).reshape(table.shape[0], -1).T)
    if len(cells) != len(described):
        raise VerificationError(f"A has {len(cells)} columns, and the model describes {len(described)}")

    gaps = [_is_missing(own) for own, column in zip(cells, described, strict=True) if column["type"] != "left_out"]
    fields = _row_fields(inputs, len(cells[0]))
    kept = _kept_rows(inputs, np.any(gaps, axis=0), fields)
    blocks = [_encode(own[kept], column) for own, column in zip(cells, described, strict=True)]
    source = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    if len(source) <= DENSE_GROWTH * len(blocks):
        A = np.hstack([dense(block) for block in blocks])
    else:
        A = scipy.sparse.hstack([scipy.sparse.csc_array(block) for block in blocks], format="csc")
    changes = {"A": A, **_by_encoded_column(inputs, source, len(blocks)), **_on_rows(inputs, fields, kept)}
    return inputs.within({**inputs.given, **changes})


def _of_numbers(inputs: Inputs, A: Array) -> Inputs:
    """A matrix needs no encoding, but may have missing entries."""
    A = A.reshape(A.shape[0], -1)
    gaps, fields = np.isnan(A @ np.zeros(A.shape[1])), _row_fields(inputs, A.shape[0])
    kept = _kept_rows(inputs, gaps, fields)
    if not kept.all():
        A = (scipy.sparse.csr_array(A) if scipy.sparse.issparse(A) else A)[kept]
    if gaps[kept].any():
        A = np.where(np.isnan(dense(A)), np.nanmean(dense(A), axis=0), dense(A))
    changes = _by_encoded_column(inputs, np.arange(A.shape[1]), A.shape[1])
    return inputs.within({**inputs.given, "A": A, **changes, **_on_rows(inputs, fields, kept)})


def _row_fields(inputs: Inputs, rows: int) -> dict[str, Dense]:
    """The arrays with an entry for each row. Those of a composite's f are named `f.labels` and so on."""
    given = {name: inputs.get(name) for name in OF_ROWS}
    if is_object(f := inputs.get("f")):
        given |= {f"f.{name}": f.get(name) for name in OF_ROWS_IN_F}
    fields = {}
    for name, value in given.items():
        # One that cannot be read is refused by the check that needs it. None needs the folds.
        with contextlib.suppress(CannotVerify):
            if value is not None and not np.isscalar(value):
                array = dense(inputs.read(value, name))
                fields[name] = array.ravel() if array.shape == (1, rows) else array
    return {name: array for name, array in fields.items() if array.shape[:1] == (rows,)}


def _kept_rows(inputs: Inputs, gaps: Dense, fields: Mapping[str, Dense]) -> Dense:
    """`gaps` marks the rows of A with a missing cell. A gap in a bound means that there is none."""
    lost = np.zeros_like(gaps) if inputs.get("missing") == "mean" else gaps
    for name in fields.keys() - {"f.lower", "f.upper"}:
        lost = lost | _is_missing(fields[name]).reshape(len(gaps), -1).any(axis=1)
    return np.asarray(~lost)


def _on_rows(inputs: Inputs, fields: Mapping[str, Dense], kept: Dense) -> dict[str, Any]:
    changes: dict[str, Any] = {name: array[kept] for name, array in fields.items()}
    if f := {name.removeprefix("f."): changes.pop(name) for name in fields if name.startswith("f.")}:
        if "labels" in f and f["labels"].dtype.kind == "U":
            f["labels"] = f["labels"] == np.unique(f["labels"])[-1]
        changes["f"] = {**inputs.get("f"), **f}
    return changes


def _by_encoded_column(inputs: Inputs, source: Dense, width: int) -> dict[str, Any]:
    """`source` has the table's column for each encoded one. What fits the encoded columns is meant for them."""
    changes: dict[str, Any] = {}
    for name in ("weights", "lower", "upper", "groups"):
        given = inputs.get(name)
        is_nested = isinstance(given, list | tuple) and any(np.size(item) != 1 for item in given)
        if isinstance(given, str):
            changes[name] = source
        elif given is not None and not is_nested and width != len(source):
            values = dense(inputs.read(given, name))
            if values.shape in ((width,), (width, 1), (1, width)):
                changes[name] = values.ravel()[source]
    if is_object(g := inputs.get("g")) and isinstance(g.get("groups"), str):
        changes["g"] = {**g, "groups": source}
    return changes


def _is_missing(cells: Dense) -> Dense:
    if cells.dtype.kind in "UO":
        return np.array([cell.strip() in MISSING for cell in cells.flat], bool).reshape(cells.shape)
    return np.asarray(np.isnan(cells))


def _encode(cells: Dense, column: Mapping[str, Any]) -> Array:
    seen = ~_is_missing(cells)
    if column["type"] == "left_out":
        return np.zeros((len(cells), 0))
    if column["type"] == "category":
        return _indicators(cells, seen, column)
    values = np.full(len(cells), column["mean"], float)
    try:
        values[seen] = [_days(cell) for cell in cells[seen]] if column["type"] == "date" else cells[seen].astype(float)
    except ValueError as error:
        raise CannotVerify(f"the column {column['name']} is spelt as this client cannot read: {error}") from None
    return values[:, None]


def _indicators(cells: Dense, seen: Dense, column: Mapping[str, Any]) -> Array:
    levels = column["levels"]
    try:
        codes = _codes(cells[seen], levels)
    except (KeyError, ValueError) as error:
        raise VerificationError(f"the model's levels of {column['name']} are not the table's: {error}") from None
    rows, gaps = np.flatnonzero(seen), scipy.sparse.csc_array(1.0 * ~seen[:, None])
    block = scipy.sparse.csc_array((np.ones(len(rows)), (rows, codes)), shape=(len(cells), len(levels)))
    block = scipy.sparse.csc_array(block + gaps @ scipy.sparse.csc_array(np.array([column["shares"]], float)))
    return block[:, 1:] if len(levels) == 2 else block


def _codes(cells: Dense, levels: Sequence[str]) -> list[int]:
    """A level that is a number may be spelt in another way."""
    if cells.dtype.kind in "UO":
        place = {level: k for k, level in enumerate(levels)}
        if all(cell.strip() in place for cell in cells):
            return [place[cell.strip()] for cell in cells]
    by_value = {float(level): k for k, level in enumerate(levels)}
    return [by_value[float(cell)] for cell in cells]


def _days(cell: str) -> float:
    padded = re.sub(r"(?<=[-T ])(\d)\b", r"0\1", cell.strip().removesuffix("UTC").strip().replace("/", "-"))
    time = datetime.fromisoformat(padded)
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp() / 86400
