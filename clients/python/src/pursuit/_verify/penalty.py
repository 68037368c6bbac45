"""The lasso's penalty, with all its options."""

import copy
from typing import Self

import numpy as np

from .._arrays import Dense, dense
from .._inputs import Inputs
from .certificate import norm, ratio
from .function import Box, Function, Zero


class Penalty(Function):
    """g(x) = Σ w_g‖z_g‖ + l2/2 ‖z‖², where z is x times the columns' deviations, and perhaps x ≥ 0."""

    def __init__(self, inputs: Inputs, n: int, deviations: Dense | None = None) -> None:
        self._l2, self._nonnegative = inputs.get("l2", 0), inputs.get("nonnegative", False)
        self._deviations = np.ones(n) if deviations is None else deviations
        self._group, firsts = read_groups(inputs, n)
        weights = inputs.vector("weights", n)
        self._weights = weights[firsts] if len(weights) == n else weights

    def times(self, lambda_: float) -> Self:
        """With its weights multiplied, and its ridge as it is."""
        scaled = copy.copy(self)
        scaled._weights = lambda_ * self._weights
        return scaled

    def value(self, z: Dense) -> float:
        z = self._deviations * z
        return float(self._weights @ self._lengths(z) + self._l2 / 2 * norm(z) ** 2)

    def violation(self, z: Dense) -> float:
        return ratio(max(-z.min(), 0), abs(z).max()) if self._nonnegative else 0.0

    def nearest(self, z: Dense) -> Dense:
        return np.maximum(z, 0) if self._nonnegative else z

    def forbidden(self, v: Dense) -> Dense:
        return np.where((self._weights[self._group] == 0) & (self._l2 == 0), self.nearest(v), 0)

    def polar(self, v: Dense) -> float:
        return 0.0 if self._l2 else float((self._pull(v) / np.where(self._weights > 0, self._weights, np.inf)).max())

    def conjugate(self, v: Dense) -> float:
        return norm(np.maximum(self._pull(v) - self._weights, 0)) ** 2 / (2 * self._l2) if self._l2 else 0.0

    def domain(self) -> Function:
        return Box() if self._nonnegative else Zero()

    def _lengths(self, z: Dense) -> Dense:
        return np.sqrt(np.bincount(self._group, abs(z) ** 2))

    def _pull(self, v: Dense) -> Dense:
        return self._lengths(self.nearest(v) / np.where(self._deviations > 0, self._deviations, np.inf))


def read_groups(inputs: Inputs, n: int) -> tuple[Dense, Dense]:
    """The group of each coefficient, numbered in the order of their first coefficients; and those first ones."""
    given, keys = inputs.get("groups"), np.arange(n)
    if given is not None:
        is_ragged = isinstance(given, list | tuple) and len({np.shape(item) for item in given}) > 1
        table = [inputs.read(item, "groups") for item in given] if is_ragged else dense(inputs.read(given, "groups"))
        if isinstance(table, np.ndarray) and table.shape in ((n,), (n, 1)):
            keys = table.ravel()
        else:
            for k, members in enumerate(table):
                keys[members.astype(int)] = n + k
    _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[group], np.sort(firsts)
