"""A product of cones, in which each free or nonnegative entry counts as one."""

import math

import numpy as np
import scipy.sparse

from .._arrays import Array, Dense, is_object
from .._errors import CannotVerify
from .._inputs import Inputs


class Cones:
    def __init__(self, inputs: Inputs) -> None:
        # The cones of one kind and size are projected together, so each such batch lists its first entries.
        self._batches: dict[tuple[str, int], list[int]] = {}
        widths: list[int] = []
        end = 0
        for name, size in _read(inputs):
            count, size = (size, 1) if name in ("free", "nonnegative") else (1, size)
            width = _width(name, size)
            self._batches.setdefault((name, size), []).extend(range(end, end + count * width, width))
            widths += [width] * count
            end += count * width
        self._members = scipy.sparse.csr_array((np.ones(end), (range(end), np.repeat(range(len(widths)), widths))))

    def lengths(self, x: Array) -> Array:
        """The length in each cone of a vector, or of every row of a sparse array."""
        return (x**2 @ self._members) ** 0.5

    def pairs(self) -> tuple[Array, Dense]:
        """Numbers the indices of all semidefinite cones. Gives how often each entry has each, and the cone of each."""
        matrices = [
            (first, order)
            for (name, order), firsts in self._batches.items()
            if name == "semidefinite"
            for first in firsts
        ]
        owners = np.repeat(range(len(matrices)), [order for _, order in matrices])
        entries, indices, start = [np.zeros(0, int)], [np.zeros(0, int)], 0
        for first, order in matrices:
            entries += [first + np.arange(_width("semidefinite", order))] * 2
            indices += [start + index for index in np.triu_indices(order)]
            start += order
        places = np.concatenate(entries), np.concatenate(indices)
        return scipy.sparse.csr_array((np.ones(len(places[0])), places), (self._members.shape[0], start)), owners

    def entry_sizes(self, x: Dense) -> Dense:
        """The length of each entry's cone. In a semidefinite one it is √(XᵢᵢXⱼⱼ), the most that the cone allows."""
        sizes = np.asarray(self._members @ self.lengths(x))
        for (name, order), firsts in self._batches.items():
            if name == "semidefinite":
                places, (j, i) = np.add.outer(firsts, np.arange(_width(name, order))), np.triu_indices(order)
                roots = np.sqrt(abs(x[places[:, i == j]]))
                sizes[places] = roots[:, i] * roots[:, j] * np.where(i == j, 1, math.sqrt(2))
        return sizes

    def project(self, x: Dense) -> Dense:
        x = x.astype(float)
        for (name, size), firsts in self._batches.items():
            places = np.add.outer(firsts, np.arange(_width(name, size)))
            match name:
                case "free":
                    pass
                case "nonnegative":
                    x[places] = np.maximum(x[places], 0)
                case "second_order":
                    x[places] = _second_order(x[places])
                case "semidefinite":
                    x[places] = _semidefinite(x[places], size)
                case _:
                    raise CannotVerify(f"this client does not know the cone {name}")
        return x


def _read(inputs: Inputs) -> list[tuple[str, int]]:
    given = inputs.get("cones")
    listed = [given] if is_object(given) and "cone" in given else given
    if isinstance(listed, list | tuple) and is_object(listed[0]):
        return [(cone["cone"], int(cone["size"])) for cone in listed]
    # SDPA's block sizes.
    return [("semidefinite" if size > 0 else "nonnegative", int(abs(size))) for size in inputs.vector("cones", 0)]


def _width(name: str, size: int) -> int:
    return size * (size + 1) // 2 if name == "semidefinite" else size


def _second_order(x: Dense) -> Dense:
    head, tail = x[:, :1], x[:, 1:]
    length = np.linalg.norm(tail, axis=1, keepdims=True)
    height = np.maximum(head + length, 0) / 2
    return np.where(length <= head, x, np.hstack([height, tail * (height / np.where(length > 0, length, 1))]))


def _semidefinite(x: Dense, order: int) -> Dense:
    j, i = np.triu_indices(order)
    factors, lower = np.where(i == j, 1, math.sqrt(2)), np.zeros((len(x), order, order))
    lower[:, i, j] = x / factors
    values, vectors = np.linalg.eigh(lower)
    return np.asarray(((vectors * np.maximum(values, 0)[:, None]) @ vectors.mT)[:, i, j] * factors)
