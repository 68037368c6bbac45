"""What runs on the workers. Each object can be pickled, so Dask may move it or spill it to disk."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import scipy.sparse
from dask.sizeof import sizeof

from .. import _engine
from .._arrays import Dense, as_array, is_pandas
from .._tables import is_table


@dataclass
class Schema:
    text: str
    rows: int
    is_table: bool


@dataclass
class Reply:
    content: bytes
    # Of this reply and of all those that it is the sum of.
    bytes_sent: int


class Part:
    """The problem on one block of rows, laid out so that the engine borrows it."""

    def __init__(self, shared: Mapping[str, Any], number: int, rows: Mapping[str, Any]) -> None:
        self._number, A = number, rows["A"]
        for name, value in rows.items():
            if is_pandas(A) and is_pandas(value) and not value.index.equals(A.index):
                raise ValueError(f"{name}: its partition {number} has other rows than A's; take both from one frame")
        # pydata's sparse arrays are Dask's usual ones.
        A = A.to_scipy_sparse() if hasattr(A, "to_scipy_sparse") else A
        if scipy.sparse.issparse(A):
            A = scipy.sparse.csc_array(A)
        elif A.shape[0] and not is_table(A) and (A := as_array(A, "A")).dtype.kind in "biuf":
            A = _engine.load().by_columns(A)
        self.problem = {**shared, **rows, "A": A}

    def __sizeof__(self) -> int:
        return int(sum(map(sizeof, self.problem.values())))

    def schema(self, roles: str | None) -> Schema:
        if self.problem["A"].shape[0] == 0:
            return Schema("", 0, False)
        with self.for_engine() as problem:
            return Schema(*_engine.load().schema(problem, roles))

    @contextlib.contextmanager
    def for_engine(self) -> Iterator[Any]:
        """A refusal counts rows from the start of the block, and so must name it."""
        engine = _engine.load()
        try:
            yield _engine.Values().of_job({"problem": self.problem, "solver": {}})["problem"]
        except engine.Refused as refusal:
            code, detail, field = refusal.args
            is_of_rows = field.removeprefix("problem.") in ("A", "y", "sample_weights", "offset")
            raise engine.Refused(code, f"in block {self._number}, {detail}" if is_of_rows else detail, field) from None


class Block:
    """A part, with its columns and labels read as all parts have agreed."""

    def __init__(self, part: Part, index: int, schema: str) -> None:
        self._given = part, index, schema
        with part.for_engine() as problem:
            self._rows = _engine.load().Block(problem, index, schema)

    def __reduce__(self) -> tuple[Any, ...]:
        return Block, self._given

    def __sizeof__(self) -> int:
        return self._given[0].__sizeof__()

    def answer(self, query: bytes) -> Reply:
        content = self._rows.answer(query)
        return Reply(content, len(content))

    def dual(self, query: bytes, tail: Sequence[int]) -> Dense:
        dual: Dense = self._rows.dual(query).reshape(-1, *tail, order="F")
        return dual


def merge_replies(replies: Sequence[Reply]) -> Reply:
    content = _engine.load().merge_replies([reply.content for reply in replies])
    return Reply(content, len(content) + sum(reply.bytes_sent for reply in replies))
