from collections.abc import Callable, Mapping, Sequence
from typing import Any, final

from numpy.typing import NDArray

__all__ = [
    "Block",
    "Failed",
    "Refused",
    "Table",
    "__version__",
    "_panic",
    "by_columns",
    "merge_replies",
    "merge_schemas",
    "problems",
    "schema",
    "solve",
    "solve_blocks",
]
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

@final
class Block:
    """The rows of one block, ready to answer."""

    def __new__(cls, problem: Mapping[str, Any], index: int, schema: str) -> Block: ...
    def answer(self, query: bytes) -> bytes: ...
    def dual(self, query: bytes) -> NDArray[Any]: ...

def by_columns(array: NDArray[Any]) -> NDArray[Any]:
    """A real array in the form that is borrowed: itself, or a copy."""

def schema(problem: Mapping[str, Any], roles: str | None = None) -> tuple[str, int, bool]:
    """What one block shows of the columns and the labels, its rows, and whether it is a table."""

def merge_schemas(schemas: Sequence[str]) -> str: ...
def merge_replies(replies: Sequence[bytes]) -> bytes: ...
def solve_blocks(
    problem: Mapping[str, Any],
    solver: Mapping[str, Any],
    schema: str,
    ask: Callable[[list[bytes]], bytes],
    count: int,
    progress: Callable[[dict[str, Any]], object] | None = None,
) -> dict[str, Any]:
    """As `solve`, on `count` blocks. `ask` gets one query for all of them, or one for each."""

def problems() -> list[dict[str, Any]]:
    """The catalogue of kinds."""

def _panic() -> None:
    """Panics where a solve would run, for the tests."""
