"""The way to the engine: the optional package that holds the solver, and the values that it takes."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from ._arrays import as_array, is_operator
from ._output import Output
from ._request import Encoder
from ._tables import columns_of, holds_numbers
from ._uploads import Upload

ADVICE = (
    "solving in this process needs the package pursuit-engine: in a checkout of pursuit, with Rust installed, run "
    "`pip install ./clients/engine`. Or solve on a server, with pursuit.Client()"
)


def load() -> ModuleType:
    try:
        import pursuit_engine
    except ModuleNotFoundError as error:
        raise ImportError(ADVICE, name=error.name) from error
    module: ModuleType = pursuit_engine
    return module


class Values(Encoder):
    """Turns Python's values into the engine's: JSON's, with arrays, tables and operators in their places."""

    def of_job(self, job: Mapping[str, Any]) -> dict[str, Any]:
        encoded: dict[str, Any] = self._encode_job(job)
        return encoded

    def _encode(self, value: Any, field: str) -> Any:
        # The commonest values skip the search for their type, which takes as long as a small solve.
        if (kind := type(value)) in (bool, int, str) or (kind is np.ndarray and value.dtype == float and value.ndim):
            return value
        if kind in (Upload, Output):
            raise TypeError(f"{field}: an {kind.__name__} is on a server; give the array itself, or use Client")
        return super()._encode(value, field)

    def _encode_array(self, value: Any, field: str) -> Any:
        if is_operator(value):
            return value
        array = as_array(value, field)
        return array.tolist() if array.dtype.kind == "U" else array

    def _place_table(self, frame: Any) -> Any:
        names = [str(name) for name in frame.columns]
        if holds_numbers(frame):
            return load().Table(names, frame.to_numpy(float, na_value=np.nan))
        return load().Table(
            names, [cells if cells.dtype.kind == "f" else cells.tolist() for cells in columns_of(frame)]
        )
