"""DataFrames as the server's tables, whose columns have names and may hold text."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from . import _parquet
from ._arrays import Dense, as_text, is_pandas
from ._http import Pieces
from ._uploads import Upload

# The kinds whose `A` may be a table.
FITS = ("lasso", "lasso_path", "least_squares", "composite")
TAKE_TABLES = (*FITS, "prediction")


def is_table(value: Any) -> bool:
    """Whether it is a DataFrame that a matrix would lose something of. A table has no complex numbers."""
    if not (is_pandas(value) and value.ndim == 2 and value.size):
        return False
    kinds = {dtype.kind for dtype in value.dtypes}
    return "c" not in kinds and (list(value.columns) != list(range(value.shape[1])) or not kinds <= set("biuf"))


def with_long_ids(frame: Any) -> Any:
    """With text in the columns of whole numbers that floats would not tell apart."""
    if not (is_pandas(frame) and frame.ndim == 2):
        return frame
    whole = ((name, column) for name, column in frame.items() if column.dtype.kind in "iu")
    long = [name for name, column in whole if (column.abs() >= 2**53).any()]
    return frame.astype(dict.fromkeys(long, "string")) if long else frame


def table_file(frame: Any) -> Pieces:
    return [_parquet.write([str(name) for name in frame.columns], columns_of(frame))]


def holds_numbers(frame: Any) -> bool:
    return all(dtype.kind in "biuf" for dtype in frame.dtypes)


def columns_of(frame: Any) -> list[Dense]:
    """Each as floats, or as strings. A missing cell is NaN, or empty."""
    if holds_numbers(frame):
        return list(frame.to_numpy(float, na_value=np.nan).T)
    return [_cells(column) for _, column in frame.items()]


def _cells(column: Any) -> Dense:
    if column.dtype.name == "category":
        levels = _cells(column.cat.categories.to_series())
        # The code of a missing cell is -1.
        return np.asarray(np.append(levels, np.nan if levels.dtype.kind == "f" else "")[column.cat.codes])
    if column.dtype.name.startswith("period"):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        # This gives UTC for a column with a time zone.
        times = column.to_numpy("datetime64[us]")
        is_days = (np.isnat(times) | (times == times.astype("datetime64[D]"))).all()
        return np.where(np.isnat(times), "", np.datetime_as_string(times, "D" if is_days else "us"))
    if column.dtype.kind == "m":
        column = column.dt.total_seconds() / 86400
    if column.dtype.kind in "biuf" or all(isinstance(c, numbers.Real | Decimal | np.bool_) for c in column.dropna()):
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    return as_text(column.to_numpy(object))


def categories_of(table: Any) -> tuple[str, ...]:
    """The columns whose type is `category`, which a file does not show."""
    if not isinstance(table, Upload):
        typed = table.dtypes.items() if is_pandas(table) and table.ndim == 2 else ()
        names = tuple(str(name) for name, dtype in typed if dtype.kind == "O" and dtype.name == "category")
        return names if names and is_table(table) else ()
    kept, dropped = (_names(table, table.selectors.get(key, ())) for key in ("columns", "except"))
    return tuple(name for name in table.categories if name not in dropped and (not kept or name in kept))


def _names(upload: Upload, columns: Any) -> list[Any]:
    names = dict(enumerate(upload.description.get("columns", ())))
    return [names.get(column, column) for column in columns]


def with_categories(problem: Mapping[str, Any]) -> Mapping[str, Any]:
    """The problem, with the `category` columns of its table among its `categorical`."""
    A, given = problem.get("A"), problem.get("categorical")
    if problem["kind"] not in FITS:
        return problem
    listed: list[Any] = [] if given is None else [given] if isinstance(given, str | int) else list(given)
    if listed and is_table(A):
        names = dict(enumerate(map(str, A.columns)))  # type: ignore[union-attr]
        listed = [names.get(column, column) for column in listed]
    listed = list(dict.fromkeys([*listed, *categories_of(A)]))
    return {**problem, "categorical": listed} if listed else {k: v for k, v in problem.items() if k != "categorical"}
