"""The penalty of a family, on the coefficients of all classes in one vector, class after class."""

import copy
from typing import Self

import numpy as np

from .._arrays import Dense, dense
from .._inputs import Inputs
from .certificate import inner
from .function import Function
from .losses import SLACK
from .penalty import read_groups

# Leaving out a bound never raises the optimum, and one this far would only multiply rounding.
NO_BOUND = 1e20


class ElasticNet(Function):
    """g(x) = Σ t_g‖z_g‖ + r_g/2·‖z_g‖² within the bounds, where z is x times the columns' deviations.

    A group of several coefficients has no bound but x ≥ 0.
    """

    def __init__(self, inputs: Inputs, deviations: Dense, classes: int) -> None:
        n = len(deviations)
        group, firsts = read_groups(inputs, n)
        weights = inputs.vector("weights", n)
        weights = weights[firsts] if len(weights) == n else weights
        if inputs.get("groups") is None:
            self._group, weights = np.arange(n * classes), np.tile(weights, classes)
        else:
            self._group = np.tile(group, classes)
        share, self._l2 = inputs.get("l1_ratio", 1), inputs.get("l2", 0)
        self._t, self._r = share * weights, (1 - share) * weights

        lower, upper = _bound(inputs, "lower", n, -np.inf), _bound(inputs, "upper", n, np.inf)
        if inputs.get("nonnegative"):
            lower = np.maximum(lower, 0)
        # A constant column has no effect, and its coefficient stays as near 0 as it may.
        rest = np.clip(0, lower, upper)
        self._lower, self._upper = (np.tile(np.where(deviations > 0, side, rest), classes) for side in (lower, upper))
        self._deviations = np.tile(np.where(deviations > 0, deviations, 1), classes)
        self._is_constant = np.tile(deviations == 0, classes)

    def times(self, lambda_: float) -> Self:
        scaled = copy.copy(self)
        scaled._t, scaled._r = lambda_ * self._t, lambda_ * self._r + self._l2
        return scaled

    def value(self, z: Dense) -> float:
        lengths = self._lengths(np.where(self._is_constant, 0, self._deviations * z))
        return inner(self._t + self._r / 2 * lengths, lengths)

    def nearest(self, z: Dense) -> Dense:
        return np.asarray(np.clip(z, self._lower, self._upper))

    def forbidden(self, v: Dense) -> Dense:
        return np.where(((self._t == 0) & (self._r == 0))[self._group], self._unopposed(v), 0)

    def polar(self, v: Dense) -> float:
        pull = self._lengths(self._unopposed(v) / self._deviations)
        return float((pull / np.where((self._t > 0) & (self._r == 0), self._t, np.inf)).max())

    def conjugate(self, v: Dense) -> float:
        """⟨v, x⟩ − g(x) at the best x: the best without bounds, clipped."""
        side = self._side(v)
        pull = np.where(side * np.sign(v) > 0, v, 0) / self._deviations
        lengths = self._lengths(pull)
        excess = np.maximum(lengths - self._t, 0)
        shrunk = pull * (excess / np.where(excess * self._r > 0, lengths * self._r, np.inf))[self._group]
        # With no ridge, an excess runs to the bound. One of rounding costs as small a share of g, however far that is.
        runs = ((excess > SLACK * self._t) & (self._r == 0))[self._group] & np.isfinite(side) & (pull != 0)
        x = self.nearest(np.where(runs, side, shrunk / self._deviations))
        return inner(v, x) - self.value(x)

    def _lengths(self, z: Dense) -> Dense:
        return np.sqrt(np.bincount(self._group, z**2))

    def _side(self, v: Dense) -> Dense:
        return np.where(v > 0, self._upper, self._lower)

    def _unopposed(self, v: Dense) -> Dense:
        return np.where(np.isinf(self._side(v)), v, 0)


def _bound(inputs: Inputs, field: str, n: int, default: float) -> Dense:
    given = np.array(default) if inputs.get(field) is None else dense(inputs.numbers(field)).ravel()
    return np.broadcast_to(np.where(abs(given) < NO_BOUND, given, default), n)
