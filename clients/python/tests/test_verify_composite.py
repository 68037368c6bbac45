"""`verify` on every function of the catalogue."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from conftest import fetched
from forgery import agrees, forged, refused

from pursuit import CannotVerify, Certificate, ConvergenceWarning

N = 6
ANY = [
    {"function": "squared_error", "weight": 3},
    {"function": "huber", "weight": 2, "delta": 0.3},
    {"function": "l1", "weight": 0.5, "weights": np.arange(1, N + 1) / 4},
    {"function": "l1", "l2": 0.5, "weights": np.arange(N) % 3},
    {"function": "l2", "weight": 0.7},
    {"function": "linf", "weight": 2},
    {"function": "group", "weight": 0.4, "groups": list("abacbc"), "weights": [1, 2, 3]},
    {"function": "nuclear", "weight": 0.6, "shape": [2, 3]},
    *({"function": f"{norm}_ball", "radius": 0.4} for norm in ("l1", "l2", "linf")),
    {"function": "nuclear_ball", "radius": 0.4, "shape": [3, 2]},
]
REAL = [
    {"function": "logistic", "weight": 2, "labels": [1, 0, 0, 1, 1, 0]},
    {"function": "l1", "weight": 0.3, "nonnegative": True},
    {"function": "point", "at": np.arange(N) / 4},
    {"function": "nonnegative"},
    {"function": "box", "lower": -0.1, "upper": np.arange(N) / 8},
    {"function": "box", "upper": 0.1},
    {"function": "simplex", "total": 2},
]
CASES = [(function, unit) for function in ANY for unit in (1, 1j)] + [(function, 1) for function in REAL]
each_function = pytest.mark.parametrize(("function", "unit"), CASES, ids=[f"{f['function']}-{u}" for f, u in CASES])


def draw(rng, unit, *shape):
    return rng.standard_normal(shape) + unit * rng.standard_normal(shape)


@each_function
def test_as_f(client, rng, function, unit):
    A, y = draw(rng, unit, N, 9), 3 * draw(rng, unit, N)
    agrees(client.composite(A, y, f=function, g="squared_error", method="admm", tolerance=1e-7), tolerance=1e-6)


@each_function
def test_as_g(client, rng, function, unit):
    A = sp.csr_array(draw(rng, unit, 9, N))
    agrees(client.composite(A, A @ np.arange(-2, 4) + draw(rng, unit, 9), f="huber", g=function))


@pytest.mark.parametrize("unit", [1, 1j])
def test_zero_the_origin_and_the_defaults(client, rng, unit):
    A, y = draw(rng, unit, 9, N), draw(rng, unit, 9)
    agrees(client.composite(A, y, f="l1"))
    agrees(client.composite(A, y, f="l2", g={"function": "l1", "weights": np.arange(N) % 2}))
    agrees(client.composite(A.T, y[:N], f="point", g="l1"))
    agrees(client.composite({"operator": "dct", "shape": [9], "keep": [0, 2, 5]}, y[:3], f="point", g="l1"))
    at_origin = client.composite(y=y, f="squared_error", g="point")
    assert at_origin.verify().objective == pytest.approx(np.vdot(y, y).real / 2)
    refused(at_origin, x=y, dual=0 * y)


def test_without_y_and_from_the_servers_record(client, rng):
    f = {"function": "logistic", "labels": np.arange(20) % 2 * 2 - 1}
    result = client.composite(rng.standard_normal((20, 3)), f=f, g={"function": "l1", "weight": 0.1})
    agrees(result)
    agrees(fetched(client, result))
    with pytest.raises(CannotVerify, match="does not know the function entropy"):
        forged(result, problem={"g": "entropy"}).verify()


@pytest.mark.parametrize("none", [math.inf, math.nan, None, 1e20, 1e30])
def test_the_ways_to_say_no_bound(client, none):
    result = client.composite(y=[-1, 2, 3], f="squared_error", g={"function": "box", "lower": 0})
    # Rounding that points to an open side costs nothing.
    problem = {"A": [[1], [1]], "y": [1, 3], "g": {"function": "box", "lower": [none and -none], "upper": [none]}}
    exact = forged(result, problem=problem, x=np.array([2.0]), dual=np.array([-1, 1 + 1e-14]))
    assert exact.verify().dual_objective == pytest.approx(1)
    refused(exact, x=np.zeros(1), dual=np.array([1.0, 3]))


@pytest.mark.parametrize("g", ["zero", "nonnegative", {"function": "group", "groups": [0, 0], "weights": [0]}])
def test_a_large_column_hides_nothing_in_a_small_one(client, g):
    result = client.composite(np.eye(2), [1, 1], f="squared_error", g=g)
    refused(
        result, problem={"A": [[1e12, 1], [1e12, 2]], "y": [1, 3]}, x=np.array([2e-12, 0]), dual=np.array([-1.0, 1])
    )


def test_a_large_row_hides_nothing_in_a_small_one(client):
    result = client.composite(np.diag([1e9, 1]), [1e9, 0], f="nonnegative", g="l1")
    exact = forged(result, x=np.array([1.0, 0]), dual=np.array([1e-9, 0]))
    assert exact.verify().objective == 1
    refused(exact, problem={"y": [1e9, 1]})
    # x = (1, 0) costs nothing, and this u overlooks that x₀ is free.
    problem = {"A": [[1e12, 0], [1, 1]], "y": [0, 1], "g": {"function": "l1", "weights": [0, 1]}}
    refused(result, problem=problem, x=np.array([0, 1.0]), dual=np.array([0, 1.0]))


@pytest.mark.parametrize(
    "g", [{"function": "box", "lower": 0, "upper": 1}, {"function": "l2_ball", "radius": 1}, "simplex"]
)
def test_a_proof_of_infeasibility(client, g):
    with pytest.warns(ConvergenceWarning, match="infeasible"):
        result = client.composite([[1, 1], [1, 2]], [5, 7], f="nonnegative", g=g)
    assert result.verify() == Certificate(math.inf, math.inf, 0, 0)
    assert forged(result, problem={"g": {"function": "box", "upper": 1}}).verify().dual_objective == math.inf
    refused(result, "does not prove", dual=-result["dual"])
    refused(result, "does not prove", problem={"y": [0.5, 0.5]})
    refused(result, "does not prove", problem={"g": "l1"})
    refused(result, "does not prove", problem={"f": "huber"})
