"""The lasso's penalty, with all its options."""

from functools import cached_property

import numpy as np

from .._arrays import Array, Dense, dense
from .._inputs import Inputs
from . import operators
from .certificate import EQUAL, norm, ratio


class Penalty:
    """g(x) = λ Σ w_g‖z_g‖ + l2/2 ‖z‖², where z is x times the columns' deviations, and perhaps x ≥ 0."""

    def __init__(self, inputs: Inputs, A: Array, deviations: Dense | None = None) -> None:
        n = A.shape[1]
        self._A, self._l2, self._nonnegative = A, inputs.get("l2", 0), inputs.get("nonnegative", False)
        self._deviations = np.ones(n) if deviations is None else deviations
        self._group, firsts = _groups(inputs, n)
        weights = inputs.vector("weights", n)
        self._weights = weights[firsts] if len(weights) == n else weights

    def value(self, x: Dense, lambda_: float) -> float:
        z = self._deviations * x
        return float(lambda_ * (self._weights @ self._lengths(z)) + self._l2 / 2 * norm(z) ** 2)

    def violation(self, x: Dense) -> float:
        return ratio(max(-x.min(), 0), abs(x).max()) if self._nonnegative else 0.0

    def admit(self, u: Dense, lambda_: float) -> tuple[Dense, float]:
        """u, scaled down (to 0 if need be) into the domain of the conjugate, and g*(Aᴴu) there."""
        v = operators.adjoint(self._A, u)
        pull = self._lengths(self._per_deviation(np.maximum(v, 0) if self._nonnegative else v))
        bounds = lambda_ * self._weights
        if self._l2:
            return u, norm(np.maximum(pull - bounds, 0)) ** 2 / (2 * self._l2)
        free = bounds == 0
        if free.any() and (pull > EQUAL * norm(u) * self._column_lengths)[free].any():
            return 0 * u, 0.0
        return u / np.max(pull[~free] / bounds[~free], initial=1), 0.0

    def _lengths(self, z: Dense) -> Dense:
        return np.sqrt(np.bincount(self._group, abs(z) ** 2))

    def _per_deviation(self, v: Dense) -> Dense:
        return v / np.where(self._deviations > 0, self._deviations, np.inf)

    @cached_property
    def _column_lengths(self) -> Dense:
        """Roughly, by E|aⱼᴴg|² = ‖aⱼ‖², which serves an operator too."""
        probes = np.random.default_rng(0).standard_normal((8, self._A.shape[0]))
        squares = np.mean([abs(operators.adjoint(self._A, probe)) ** 2 for probe in probes], axis=0)
        return self._lengths(self._per_deviation(np.sqrt(squares)))


def _groups(inputs: Inputs, n: int) -> tuple[Dense, Dense]:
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
