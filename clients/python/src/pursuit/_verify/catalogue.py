"""The functions that a composite problem is made of."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import entr

from .._arrays import Dense, dense, is_object
from .._errors import CannotVerify
from .._inputs import Inputs
from .certificate import inner, norm
from .function import Blocks, Box, Finite, Function, Zero
from .matrices import nuclear_norm, spectral_norm
from .penalty import Penalty

Measure = Callable[[Dense], float]

# A bound of this size is no bound.
NO_BOUND = 1e20


@dataclass
class Huber(Finite):
    """With an infinite `delta`, the squared error."""

    weight: float
    delta: float

    def value(self, z: Dense) -> float:
        within = np.minimum(abs(z), self.delta)
        return self.weight * inner(within, abs(z) - within / 2)

    def polar(self, v: Dense) -> float:
        return _largest(v) / (self.weight * self.delta)

    def conjugate(self, v: Dense) -> float:
        return inner(v, v) / (2 * self.weight)


@dataclass
class Logistic(Finite):
    weight: float
    signs: Dense

    def value(self, z: Dense) -> float:
        return self.weight * float(np.logaddexp(0, -self.signs * z).sum())

    def forbidden(self, v: Dense) -> Dense:
        return np.where(self.signs * v > 0, v, 0)

    def polar(self, v: Dense) -> float:
        return _largest(v) / self.weight

    def conjugate(self, v: Dense) -> float:
        shares = np.minimum(abs(v) / self.weight, 1)
        return -self.weight * float((entr(shares) + entr(1 - shares)).sum())


@dataclass
class Norm(Finite):
    weight: float
    norm: Measure
    dual_norm: Measure

    def value(self, z: Dense) -> float:
        return self.weight * self.norm(z)

    def polar(self, v: Dense) -> float:
        return self.dual_norm(v) / self.weight


@dataclass
class Ball(Function):
    radius: float
    norm: Measure
    dual_norm: Measure

    def violation(self, z: Dense) -> float:
        return max(self.norm(z) / self.radius - 1, 0)

    def conjugate(self, v: Dense) -> float:
        return self.radius * self.dual_norm(v)


@dataclass
class Simplex(Function):
    total: float

    def violation(self, z: Dense) -> float:
        return float(max(abs(z.sum() - self.total), -z[z < 0].sum()) / self.total)

    def conjugate(self, v: Dense) -> float:
        return self.total * float(v.max())


def read(inputs: Inputs, field: str, length: int, reference: float) -> Function:
    """The function in `field`, of `length` entries. A box measures its violation against at least `reference`."""
    given = inputs.get(field, "zero")
    if not isinstance(given, list | tuple):
        return _one(inputs.within(given if is_object(given) else {"function": given}), length, reference)
    parts, sizes = [], []
    for block in map(inputs.within, given):
        size, count = int(block.get("size")), int(block.get("count", 1))
        parts += [_one(block, size, reference)] * count
        sizes += [size] * count
    return Blocks(parts, sizes)


def _one(fields: Inputs, length: int, reference: float) -> Function:
    weight = fields.get("weight", 1)
    match name := fields.get("function"):
        case "zero":
            return Zero()
        case "squared_error":
            return Huber(weight, math.inf)
        case "huber":
            return Huber(weight, fields.get("delta", 1))
        case "logistic":
            return Logistic(weight, np.where(fields.vector("labels", length) > 0, 1, -1))
        case "l1" | "group":
            return Penalty(fields, length).times(weight)
        case "l2" | "linf" | "l21" | "nuclear":
            return Norm(weight, *_norms(name, fields))
        case "l1_ball" | "l2_ball" | "linf_ball" | "nuclear_ball":
            return Ball(fields.get("radius"), *_norms(name.removesuffix("_ball"), fields))
        case "point":
            at = 0.0 if fields.get("at") is None else fields.vector("at", length)
            return Box(at, at, reference)
        case "nonnegative":
            return Box(reference=reference)
        case "box":
            return Box(_bound(fields, "lower", -math.inf), _bound(fields, "upper", math.inf), reference)
        case "simplex":
            return Simplex(fields.get("total", 1))
    raise CannotVerify(f"this client does not know the function {name}")


def _bound(fields: Inputs, side: str, none: float) -> Dense:
    bound = dense(fields.read_numbers(fields.get(side, none), side)).ravel()
    return np.where(abs(bound) < NO_BOUND, bound, none)


def _norms(name: str, fields: Inputs) -> tuple[Measure, Measure]:
    """A norm and its dual."""
    if name == "l21":
        parts = int(fields.get("parts"))
        return lambda z: _sum(_across(z, parts)), lambda v: _largest(_across(v, parts))
    if name != "nuclear":
        return {"l1": (_sum, _largest), "l2": (norm, norm), "linf": (_largest, _sum)}[name]
    shape: Any = fields.vector("shape", 2).astype(int)
    return lambda z: nuclear_norm(z.reshape(shape)), lambda v: spectral_norm(v.reshape(shape))


def _across(z: Dense, parts: int) -> Dense:
    return dense(np.linalg.norm(z.reshape(parts, -1), axis=0))


def _sum(z: Dense) -> float:
    return float(abs(z).sum())


def _largest(z: Dense) -> float:
    return float(abs(z).max())
