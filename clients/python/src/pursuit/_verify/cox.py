"""Cox's partial likelihood, and its conjugate."""

import math

import numpy as np
from scipy.special import rel_entr, xlogy

from .._arrays import Dense
from .certificate import EQUAL, inner
from .losses import SLACK, Loss


class Cox(Loss):
    """A sum over steps. An event time is one step under Breslow's rule, and a step for each tied event under Efron's."""

    def __init__(self, y: Dense, s: Dense, is_efron: bool) -> None:
        self._order = np.argsort(y[:, 0], kind="stable")
        times, self._s = y[self._order, 0], s[self._order]
        self._events = np.flatnonzero(y[self._order, 1])
        # For each event time: its first event, the first row at risk, its steps, and the weight e of each.
        moments, self._tied, counts = np.unique(times[self._events], return_index=True, return_counts=True)
        self._at_risk = np.searchsorted(times, moments)
        self._c = counts if is_efron else np.ones_like(counts)
        self._e = np.add.reduceat(self._s[self._events], self._tied) / self._c
        # For each step: its event time, and its place j within that.
        self._time = np.repeat(np.arange(len(moments)), self._c)
        self._first = (np.cumsum(self._c) - self._c)[self._time]
        self._j = np.arange(len(self._time)) - self._first

    def value(self, eta: Dense) -> float:
        eta, k = eta[self._order] - eta.max(), self._time
        terms = eta + np.log(self._s)
        at_risk = np.logaddexp.accumulate(terms[::-1])[::-1][self._at_risk]
        of_tied = np.exp(np.logaddexp.reduceat(terms[self._events], self._tied) - at_risk)
        steps = at_risk[k] + np.log1p(-self._j / self._c[k] * of_tied[k])
        return inner(self._e[k], steps) - inner(self._s[self._events], eta[self._events])

    def bound(self, theta: Dense, offset: Dense) -> float:
        if not len(self._events):
            return -math.inf if theta.any() else 0.0
        shift, theta, k = inner(theta, offset), theta[self._order], self._time
        mu = -theta
        mu[self._events] += self._s[self._events]
        T = np.cumsum(-theta[::-1])[::-1][self._at_risk]
        unbalanced = abs(T[0]) + abs(theta[: self._at_risk[0]]).sum()
        slack = SLACK * self._s[self._events].sum()
        if unbalanced > EQUAL * abs(theta).sum() + slack or min(mu.min(), T.min()) < -slack:
            return -math.inf
        mu, T = np.maximum(mu, 0), np.maximum(T, 0)
        M = np.add.reduceat(mu[self._events], self._tied)
        a, e = self._shares(T, M), self._e[k]
        T = T[k] + self._j * e - M[k] * (self._running(a) - a)
        if T.min() < -slack:
            return -math.inf
        T = np.maximum(T, 0)
        phi = e * np.log(T + e) - rel_entr(T, T + e)
        return float(phi.sum() - rel_entr(mu, self._s).sum() - M[k] @ xlogy(a, self._c[k] * a)) - shift

    def _shares(self, T: Dense, M: Dense) -> Dense:
        """How the steps of a time divide its events' M. Any shares give a bound, and these give the best.

        They are aⱼ = T/Q₀ + Σ e/Qₗ over l ≤ j, where Qₗ = q + (c − 1 − l)·M, at the q that makes them sum to 1.
        """
        c, e, k = self._c, self._e, self._time
        if c.max() == 1:
            return np.ones(len(k))
        later = c[k] - 1 - self._j
        low, high = e, c * T + e * c * (c + 1) / 2
        for _ in range(60):
            q = np.sqrt(low) * np.sqrt(high)
            first, rises = T / (q + (c - 1) * M), e[k] / (q[k] + later * M[k])
            total = c * first + np.bincount(k, (later + 1) * rises)
            low, high = np.where(total > 1, q, low), np.where(total > 1, high, q)
        return np.asarray((first[k] + self._running(rises)) / total[k])

    def _running(self, values: Dense) -> Dense:
        """Cumulative sums that start again at each event time."""
        sums = np.cumsum(values)
        return np.asarray(sums - (sums - values)[self._first])
