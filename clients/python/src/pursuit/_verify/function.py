"""What a check needs of a convex function."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Dense
from .certificate import inner, norm, ratio


class Function:
    """The defaults suit the indicator of a bounded set, which adds its `violation` and `conjugate`."""

    def value(self, z: Dense) -> float:
        """With any constraint left aside."""
        return 0.0

    def violation(self, z: Dense) -> float:
        return 0.0

    def nearest(self, z: Dense) -> Dense:
        """z within the bounds that hold entry by entry."""
        return z

    def forbidden(self, v: Dense) -> Dense:
        """The part of v that no scaling brings into the domain of the conjugate."""
        return np.zeros_like(v)

    def polar(self, v: Dense) -> float:
        """The least t that puts v/t in the domain of the conjugate, for a v with no forbidden part."""
        return 0.0

    def conjugate(self, v: Dense) -> float:
        """For a v in its domain."""
        return 0.0

    def domain(self) -> "Function":
        """The indicator of the points where it is finite."""
        return self


class Finite(Function):
    """A function with no constraint."""

    def domain(self) -> Function:
        return Zero()


class Zero(Finite):
    def forbidden(self, v: Dense) -> Dense:
        return v


@dataclass
class Blocks(Function):
    """A sum of functions, each of the next so many entries."""

    parts: Sequence[Function]
    sizes: Sequence[int]

    def value(self, z: Dense) -> float:
        return sum(f.value(own) for f, own in self._each(z))

    def violation(self, z: Dense) -> float:
        return max(f.violation(own) for f, own in self._each(z))

    def nearest(self, z: Dense) -> Dense:
        return np.concatenate([f.nearest(own) for f, own in self._each(z)])

    def forbidden(self, v: Dense) -> Dense:
        return np.concatenate([f.forbidden(own) for f, own in self._each(v)])

    def polar(self, v: Dense) -> float:
        return max(f.polar(own) for f, own in self._each(v))

    def conjugate(self, v: Dense) -> float:
        return sum(f.conjugate(own) for f, own in self._each(v))

    def domain(self) -> Function:
        return Blocks([f.domain() for f in self.parts], self.sizes)

    def _each(self, z: Dense) -> Iterator[tuple[Function, Dense]]:
        return zip(self.parts, np.split(z, np.cumsum(self.sizes)[:-1]), strict=True)


@dataclass
class Box(Function):
    """A bound may be infinite. `reference` is the least size that a violation is measured against."""

    lower: Dense | float = 0.0
    upper: Dense | float = math.inf
    reference: float = 1.0

    def violation(self, z: Dense) -> float:
        nearest = self.nearest(z)
        return ratio(norm(z - nearest), max(norm(nearest), self.reference))

    def nearest(self, z: Dense) -> Dense:
        return np.asarray(np.clip(z.real, self.lower, self.upper))

    def forbidden(self, v: Dense) -> Dense:
        return np.where(np.isinf(self._sides(v)), v, 0)

    def conjugate(self, v: Dense) -> float:
        return inner(np.nan_to_num(self._sides(v), posinf=0, neginf=0), v)

    def _sides(self, v: Dense) -> Dense:
        return np.where(v.real > 0, self.upper, self.lower)
