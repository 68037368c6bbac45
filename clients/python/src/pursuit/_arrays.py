"""Arrays between numpy, scipy and pandas on one side, and the server's forms on the other."""

import io
import sys
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import scipy.sparse
from numpy.lib import format as npy
from numpy.typing import NDArray

from ._http import Connection, Pieces

Dense: TypeAlias = NDArray[Any]
# Dense, or one of scipy's sparse arrays.
Array: TypeAlias = Any


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def is_dask(value: object) -> bool:
    """Whether it is one of Dask's arrays, frames or series."""
    return hasattr(type(value), "__dask_graph__") and hasattr(type(value), "to_delayed")


def in_memory(value: Any) -> Any:
    """A Dask frame or series as one of pandas, since an array of it would lose its names. Anything else as it is."""
    return value.compute() if is_dask(value) and hasattr(type(value), "index") else value


def is_operator(value: object) -> bool:
    """Whether it is one of scipy's `LinearOperator`s."""
    linalg = sys.modules.get("scipy.sparse.linalg")
    return linalg is not None and isinstance(value, linalg.LinearOperator)


def is_object(value: object) -> TypeGuard[Mapping[str, Any]]:
    """Whether it stands for a JSON object. scipy's DOK matrices are mappings too."""
    return isinstance(value, Mapping) and not scipy.sparse.issparse(value)


def as_array(value: Any, field: str) -> Array:
    """A sparse matrix, or an ndarray of numbers (NaN where one is missing) or of strings."""
    if scipy.sparse.issparse(value):
        return value if value.ndim == 2 else value.toarray()
    if is_pandas(value) and value.ndim == 2:
        return _from_frame(value, field)
    if is_pandas(value) and value.dtype.kind in "biuf" and value.hasnans:
        return value.to_numpy(float, na_value=np.nan)
    if np.ma.is_masked(value):
        return value.astype(np.result_type(value, float)).filled(np.nan)
    if is_operator(value):
        raise TypeError(f"{field}: a LinearOperator cannot be sent to a server; solve with pursuit.Local()")
    array = np.asarray(value)
    if array.dtype.kind == "O":
        if any(isinstance(entry, str) for entry in array.flat):
            return as_text(array).astype(str)
        try:
            return array.astype(float)
        except (TypeError, ValueError):
            raise TypeError(f"{field}: a {type(value).__name__} is no array of numbers or of strings") from None
    if array.dtype.kind not in "biufc":
        return array.astype(str)
    return array


def as_text(cells: Dense) -> Dense:
    """Python's objects as strings, where a missing one is empty. It stays an array of objects: one cell may be long."""
    pandas = sys.modules.get("pandas")
    gaps = pandas.isna(cells).flat if pandas else (cell is None for cell in cells.flat)
    text = ["" if is_gap else str(cell) for cell, is_gap in zip(cells.flat, gaps, strict=True)]
    return np.array(text, dtype=object).reshape(cells.shape)


def _from_frame(frame: Any, field: str) -> Dense:
    kinds = [dtype.kind for dtype in frame.dtypes]
    if all(kind in "biufc" for kind in kinds):
        return np.asarray(frame.to_numpy(complex if "c" in kinds else float, na_value=np.nan))
    if field not in ("A", "y", "Y") or (field == "y" and len(kinds) == 1):
        return as_text(frame.to_numpy(object)).astype(str)
    names = [name for name, kind in zip(frame.columns, kinds, strict=True) if kind not in "biufc"]
    raise TypeError(f"{field}: the columns {names} do not hold numbers; drop them, or encode them")


def to_file(array: Array) -> Pieces:
    """The array as `.npy` or `.npz`. Equal arrays give equal bytes, so that an upload can be recognised."""
    file = io.BytesIO()
    if scipy.sparse.issparse(array):
        scipy.sparse.save_npz(file, array if array.format in ("csr", "csc") else array.tocoo(), compressed=False)
        return [file.getvalue()]
    if array.dtype.char in "gG":
        array = array.astype(complex if array.dtype.kind == "c" else float)
    if not array.flags.forc:
        array = np.ascontiguousarray(array)
    npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(array))
    return [file.getvalue(), array.ravel("K").view(np.uint8).data]


def download(connection: Connection, path: str, description: dict[str, Any], member: str | None = None) -> Array:
    """The array at `path`, or the inline `values` of its description where it has them."""
    if "values" in description:
        return _from_json(description["values"], description["shape"], description["dtype"] == "text")
    if description["dtype"] == "text":
        return np.array(connection.send("GET", path, query={"name": member}).json())
    if description["sparse"]:
        reply = connection.send("GET", path, query={"format": "npz", "name": member})
        return scipy.sparse.csc_array(scipy.sparse.load_npz(io.BytesIO(reply.content)))
    return np.load(io.BytesIO(connection.send("GET", path, query={"format": "npy", "name": member}).content))


def _from_json(values: Any, shape: list[int], is_text: bool = False) -> Array:
    if isinstance(values, list):
        return np.array(values, dtype=str if is_text else float).reshape(shape)
    if "re" in values:
        return _from_json(values["re"], shape) + 1j * _from_json(values["im"], shape)
    entries = _from_json(values["values"], [len(values["rows"])])
    return scipy.sparse.csc_array((entries, (values["rows"], values["cols"])), shape=tuple(shape))


def scalar(figure: Any) -> Any:
    """A real or complex number of a result's summary."""
    return complex(figure["re"], figure["im"]) if isinstance(figure, dict) else figure


def dense(array: Array) -> Dense:
    return np.asarray(array.toarray() if scipy.sparse.issparse(array) else array)
