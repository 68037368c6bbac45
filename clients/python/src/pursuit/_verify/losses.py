"""The loss F(η) = Σ sᵢ·ℓ(yᵢ, ηᵢ) of each family whose rows stand apart. Every sᵢ is positive."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import entr, xlog1py

from .._arrays import Dense
from .certificate import inner

# A dual point may leave its domain by this share of its terms, which is rounding.
SLACK = 1e-12


class Loss(ABC):
    @abstractmethod
    def value(self, eta: Dense) -> float: ...

    @abstractmethod
    def bound(self, theta: Dense, offset: Dense) -> float:
        """−F*(−θ) − ⟨θ, offset⟩, which is −∞ outside the domain of the conjugate."""


@dataclass
class Huber(Loss):
    """With an infinite `delta`, the squared error."""

    y: Dense
    s: Dense
    delta: float

    def value(self, eta: Dense) -> float:
        r = abs(self.y - eta)
        within = np.minimum(r, self.delta)
        return inner(self.s * within, r - within / 2)

    def bound(self, theta: Dense, offset: Dense) -> float:
        u = theta / self.s
        return inner(theta, self.y - offset - u / 2) if abs(u).max() <= self.delta * (1 + SLACK) else -math.inf


@dataclass
class Quantile(Loss):
    y: Dense
    s: Dense
    q: float

    def value(self, eta: Dense) -> float:
        r = self.y - eta
        return inner(self.s, np.maximum(self.q * r, (self.q - 1) * r))

    def bound(self, theta: Dense, offset: Dense) -> float:
        u = theta / self.s
        return (
            inner(theta, self.y - offset) if self.q - 1 - SLACK <= u.min() <= u.max() <= self.q + SLACK else -math.inf
        )


@dataclass
class Binomial(Loss):
    y: Dense
    s: Dense

    def value(self, eta: Dense) -> float:
        return inner(self.s, self.y * np.logaddexp(0, -eta) + (1 - self.y) * np.logaddexp(0, eta))

    def bound(self, theta: Dense, offset: Dense) -> float:
        u = theta / self.s
        return _entropy(self.s, np.c_[self.y - u, 1 - self.y + u]) - inner(theta, offset)


@dataclass
class Multinomial(Loss):
    """`y` has a column of 0 and 1 for each class."""

    y: Dense
    s: Dense

    def value(self, eta: Dense) -> float:
        return inner(self.s, np.logaddexp.reduce(eta - (self.y * eta).sum(axis=1, keepdims=True), axis=1))

    def bound(self, theta: Dense, offset: Dense) -> float:
        return _entropy(self.s, self.y - theta / self.s[:, None]) - inner(theta, offset)


@dataclass
class Poisson(Loss):
    """Both sides are taken about η = log y, so that large counts do not cancel."""

    y: Dense
    s: Dense

    def value(self, eta: Dense) -> float:
        r = eta - np.log(np.where(self.y > 0, self.y, 1))
        return inner(self.s, np.where(self.y > 0, self.y * (np.expm1(r) - r), np.exp(r)))

    def bound(self, theta: Dense, offset: Dense) -> float:
        u, unit = theta / self.s, np.where(self.y > 0, self.y, 1)
        if (u - self.y > SLACK * (self.y + abs(u).max())).any():
            return -math.inf
        u = np.minimum(u, self.y)
        rest = np.where(self.y > 0, -xlog1py(self.y - u, -u / unit), entr(-u)) - u
        return inner(self.s, rest) + inner(theta, np.log(unit) - offset)


@dataclass
class Gamma(Loss):
    y: Dense
    s: Dense

    def value(self, eta: Dense) -> float:
        r = np.log(self.y) - eta
        return inner(self.s, np.expm1(r) - r)

    def bound(self, theta: Dense, offset: Dense) -> float:
        u = theta / self.s
        if u.min() < -1 - SLACK:
            return -math.inf
        u = np.maximum(u, -1)
        return inner(self.s, u - xlog1py(1 + u, u)) + inner(theta, np.log(self.y) - offset)


def _entropy(s: Dense, shares: Dense) -> float:
    """The weighted entropy of the rows. The largest share is 1 less the others, which keeps the digits of a sure row."""
    if shares.min() < -SLACK or abs(shares.sum(axis=1) - 1).max() > SLACK:
        return -math.inf
    others = np.sort(np.maximum(shares, 0), axis=1)[:, :-1]
    rest = others.sum(axis=1)
    return inner(s, entr(others).sum(axis=1) - xlog1py(1 - rest, -rest))
