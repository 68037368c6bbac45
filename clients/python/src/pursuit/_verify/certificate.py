"""What a check takes and gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Dense

# No scaling mends an equation that the dual point must meet. It counts as met to this share of its terms.
EQUAL = 1e-9
# What a ray gains must be above this share of its terms, or it may be rounding.
OF_GAIN = 1e-12


class Answer(NamedTuple):
    status: str
    outputs: Mapping[str, Array]
    summary: Mapping[str, Any]


@dataclass(frozen=True)
class Certificate:
    """The optimum is at least `dual_objective`. Several problems give their sums, and their worst relative figures."""

    objective: float
    dual_objective: float
    relative_gap: float
    infeasibility: float


# The optimum of a problem that is proved to have no feasible point.
INFEASIBLE = Certificate(math.inf, math.inf, 0, 0)


def certify(objective: float, dual: float, infeasibility: float = 0, at_zero: float = 0) -> Certificate:
    gap = ratio(abs(objective - dual), max(abs(objective), 1e-8 * at_zero))
    return Certificate(objective, dual, gap, infeasibility)


def ratio(top: float, bottom: float) -> float:
    """0/0 is 0."""
    return 0.0 if top == 0 else top / bottom if bottom else math.inf


def worst(violations: Dense, sizes: Dense) -> float:
    """The largest of the violations, each over its own size."""
    with np.errstate(divide="ignore"):
        return float((violations / np.where(violations == 0, 1, sizes)).max(initial=0))


def inner(a: Dense, b: Dense) -> float:
    return float(np.vdot(a, b).real)


def norm(a: Dense) -> float:
    return float(np.linalg.norm(a))
