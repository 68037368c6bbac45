from collections.abc import Callable, Mapping, Sequence
from typing import Any, final

from numpy.typing import NDArray

__all__ = ["Failed", "Refused", "Table", "__version__", "_panic", "problems", "solve"]
__version__: str

class Refused(Exception):
    """The request is at fault. Its `args` are the code, the detail and the field, as in the API."""

class Failed(Exception):
    """The solve broke down. Its `args` are the code and the detail, as in the API."""

@final
class Table:
    """Named columns: a real matrix, or for each column a real vector or a list of strings."""

    def __new__(cls, names: Sequence[str], cells: NDArray[Any] | list[NDArray[Any] | list[str]]) -> Table: ...

def solve(
    problem: Mapping[str, Any],
    solver: Mapping[str, Any],
    progress: Callable[[dict[str, Any]], object] | None = None,
    memory_bytes: int | None = None,
) -> dict[str, Any]:
    """Solves a job's `problem` under its `solver`, and gives the `solver` in full, the `result` and its `arrays`."""

def problems() -> list[dict[str, Any]]:
    """The catalogue of kinds."""

def _panic() -> None:
    """Panics where a solve would run, for the tests."""
