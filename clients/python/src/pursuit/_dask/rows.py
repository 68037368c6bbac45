"""The fields with an entry for each row, cut into the same blocks as `A`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import dask
import dask.array
import numpy as np

from .._arrays import as_array, is_dask, is_pandas

OF_ROWS = ("A", "y", "sample_weights", "offset")


def split(problem: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each block of `A`, the delayed rows of each such field."""
    A, heights = problem["A"], _heights(problem["A"])
    if A.ndim != 2:
        raise ValueError(f"A: must have rows and columns; got {A.ndim} dimensions")
    fields = {"A": _blocks(A)}
    for name in (name for name in OF_ROWS[1:] if name in problem):
        value = problem[name]
        if is_dask(value) and len(blocks := _blocks(value)) == len(fields["A"]):
            own = _heights(value)
            if own is None or heights is None or own == heights:
                fields[name] = blocks
                continue
        heights = heights or dask.compute(*(dask.delayed(_height)(block) for block in fields["A"]))
        _check_order(value, name, A)
        fields[name] = _blocks(_cut(value, name, heights))
    return [dict(zip(fields, blocks, strict=True)) for blocks in zip(*fields.values(), strict=True)]


def _check_order(value: Any, name: str, A: Any) -> None:
    """Rows pair up by position. The same labels in another order show that the caller expects otherwise."""
    if isinstance(A, dask.array.Array) or not (is_pandas(value) or hasattr(value, "divisions")):
        return
    (labels, order), (wanted_labels, wanted_order) = _digests(value), _digests(A)
    if labels == wanted_labels and order != wanted_order:
        raise ValueError(f"{name}: its index has A's labels in another order; take both from one Dask frame")


def _digests(rows: Any) -> tuple[int, int]:
    """Σ hᵢ and Σ i·hᵢ, modulo 2⁶⁴, of the hashes of the labels. The first does not depend on their order."""
    total = weighted = first = 0
    for count, own, own_weighted in dask.compute(*map(dask.delayed(_sums), _blocks(rows) if is_dask(rows) else [rows])):
        total, weighted, first = total + own, weighted + own_weighted + first * own, first + count
    return total % 2**64, weighted % 2**64


def _sums(block: Any) -> tuple[int, int, int]:
    import pandas

    hashes = pandas.util.hash_pandas_object(block.index, index=False).to_numpy()
    return len(hashes), int(hashes.sum()), int(hashes @ np.arange(len(hashes), dtype=np.uint64))


def _heights(value: Any) -> tuple[int, ...] | None:
    """Of its blocks, if they are known."""
    return value.chunks[0] if isinstance(value, dask.array.Array) and not np.isnan(value.shape[0]) else None


def _height(block: Any) -> int:
    return int(block.shape[0])


def _blocks(value: Any) -> list[Any]:
    if isinstance(value, dask.array.Array):
        return list(value.rechunk(dict.fromkeys(range(1, value.ndim), -1)).to_delayed().ravel())
    # Optimising would join the partitions of a narrow frame, and not those of a wide one.
    return list(value.to_delayed(optimize_graph=False))


def _cut(value: Any, name: str, heights: Sequence[int]) -> Any:
    if not is_dask(value):
        value = dask.array.from_array(as_array(value, name), chunks=-1, name=False)
    elif _heights(value) is None:
        blocks = dask.persist(*(dask.delayed(_widened)(block, name) for block in _blocks(value)))
        pairs = zip(blocks, dask.compute(*(block.shape for block in blocks)), strict=True)
        value = dask.array.concatenate([dask.array.from_delayed(block, shape, object) for block, shape in pairs])
    if value.shape[0] != sum(heights):
        raise ValueError(f"{name}: has {value.shape[0]} rows, and A has {sum(heights)}")
    return value.rechunk({0: tuple(heights)})


def _widened(block: Any, name: str) -> Any:
    """Joined blocks get the type of the first, which must not cut the words or the fractions of the others."""
    array = as_array(block, name)
    return array.astype(object if array.dtype.kind == "U" else np.result_type(array, float))


class Spread:
    """Something for each block that has rows to fit, held where that block is."""

    def __init__(self, items: Sequence[Any], heights: Sequence[int]) -> None:
        self._items, self._heights = items, heights

    def beside(self, array: Any, function: Callable[..., Any], *arguments: Any) -> "Spread":
        """Keeps `function(item, rows of array, *arguments)` for each."""
        pairs = zip(self._items, _blocks(_cut(array, "dual", self._heights)), strict=True)
        given = [dask.delayed(argument, traverse=False) for argument in arguments]
        return Spread(dask.persist(*(dask.delayed(function)(*pair, *given) for pair in pairs)), self._heights)

    def gather(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """`function(item, *arguments)` of each."""
        given = [dask.delayed(argument, traverse=False) for argument in arguments]
        return list(dask.compute(*(dask.delayed(function)(item, *given) for item in self._items)))
