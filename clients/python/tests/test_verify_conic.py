"""`verify` on conic programmes, and on the proofs that they have no optimum."""

import math
from dataclasses import astuple

import numpy as np
import pytest
import scipy.sparse as sp
from conftest import fetched
from forgery import agrees, forged, refused

from pursuit import Certificate, ConvergenceWarning

# Each with a point within both it and its dual, or for a free cone within its dual.
INSIDE = {
    ("free", 2): [0, 0],
    ("nonnegative", 3): [1, 2, 1],
    ("second_order", 3): [2, 1, -1],
    ("second_order", 1): [1],
    ("semidefinite", 3): [2, 1, 0, 2, -1, 2],
}


def cones(*pairs):
    return [{"cone": name, "size": size} for name, size in pairs]


def programme(rng, pairs):
    inside = np.concatenate([INSIDE[pair] for pair in pairs])
    A = rng.standard_normal((len(inside) // 2, len(inside)))
    return A, A @ inside, inside + A.T @ rng.standard_normal(len(A))


@pytest.mark.parametrize("form", [np.array, sp.coo_matrix])
@pytest.mark.parametrize("pairs", [[("nonnegative", 3)] * 3, [("second_order", 3)] * 2, [*INSIDE, *INSIDE]])
def test_every_cone(client, rng, form, pairs):
    A, b, c = programme(rng, pairs)
    agrees(client.conic(form(A), b, c, cones(*pairs), tolerance=1e-9), tolerance=1e-6)


def test_the_other_ways_to_give_cones(client, rng):
    agrees(
        client.conic(*programme(rng, [("semidefinite", 3), ("nonnegative", 3)]), [3, -3], tolerance=1e-9),
        tolerance=1e-6,
    )
    result = client.conic([[1, 0, 1]], [1], [-2, -math.sqrt(2), -2], cones(("semidefinite", 2))[0], tolerance=1e-9)
    assert fetched(client, result).verify(1e-6).objective == pytest.approx(-3)


@pytest.mark.parametrize("spread", [1, 30, 1e5])
def test_a_matrix_variable_in_its_own_units(client, rng, spread):
    half, units, (i, j) = rng.standard_normal((3, 3)), spread ** np.arange(-1.0, 2), np.triu_indices(3)
    factors = units[i] * units[j] * np.where(i == j, 1, math.sqrt(2))
    result = client.conic([(i == j) * factors], [1], (half + half.T)[i, j] * factors, [3])
    assert result.verify().objective == pytest.approx(np.linalg.eigvalsh(half + half.T)[0], rel=4e-6)
    refused(forged(result, x=result.x * 1.001))


def test_the_figures_do_not_depend_on_units(client, rng):
    A, b, c = programme(rng, [("nonnegative", 3)] * 3)
    A[0, :2], b[0] = [3, -3], 0
    result = client.conic(A, b, abs(c), [-9])
    x, u = result.x * 1.001, result["dual"] * 1.01
    rows, columns = 10.0 ** rng.integers(-9, 9, len(b)), 10.0 ** rng.integers(-9, 9, len(c))
    problem = {"A": rows[:, None] * A * columns, "b": rows * b, "c": abs(c) * columns}
    plain, scaled = forged(result, x=x, dual=u), forged(result, problem=problem, x=x / columns, dual=u / rows)
    assert astuple(scaled.verify(1)) == pytest.approx(astuple(plain.verify(1)))
    refused(scaled)


@pytest.mark.parametrize(
    ("cone", "outside"),
    [(("nonnegative", 3), [1, -1, 1]), (("second_order", 3), [1, 1, 1]), (("semidefinite", 2), [1, 2, 1])],
)
def test_both_points_must_lie_in_their_cones(client, cone, outside):
    result = client.conic([[1, 0, 0]], [1], [1, 0, 0], cones(cone), tolerance=1e-9)
    assert result.verify(1e-6).objective == pytest.approx(1)
    refused(result, x=np.array(outside, float))
    # Feasible, and with no gap, but the slack is (0, −1, 0).
    refused(result, problem={"c": [1, -1, 0]}, x=np.array([1.0, 0, 0]), dual=np.ones(1))


def test_a_large_bound_hides_nothing_in_a_small_row(client):
    result = client.conic(np.eye(2), [1, 1], [1, 0], [-2])
    exact = forged(result, problem={"b": [1, 1e9]}, x=np.array([1, 1e9]), dual=np.array([1.0, 0]))
    assert exact.verify() == Certificate(1, 1, 0, 0)
    refused(exact, x=np.array([0, 1e9]), dual=np.zeros(2))


def test_a_proof_of_infeasibility(client):
    with pytest.warns(ConvergenceWarning, match="infeasible"):
        result = client.conic([[1, 0, 0], [0, 1, 1]], [1, 3], [1, 0, 0], cones(("second_order", 3)))
    assert result.verify() == Certificate(math.inf, math.inf, 0, 0)
    refused(result, "does not prove", ray=-result["ray"])
    refused(result, "does not prove", ray=np.array([0, 1.0]))
    refused(result, "does not prove", problem={"b": [3, 3]})
    refused(result, "does not prove", status="unbounded")


def test_a_proof_of_unboundedness(client):
    with pytest.warns(ConvergenceWarning, match="unbounded"):
        result = client.conic([[1, -1, 0], [0, 0, 1]], [1, 2], [-1, 0, 1], [-3], tolerance=1e-9)
    assert astuple(result.verify(1e-6))[:2] == (-math.inf, -math.inf)
    refused(result, "does not prove", ray=-result["ray"])
    refused(result, "does not prove", ray=np.array([1.0, 0, 0]))
    refused(result, "infeasibility", x=np.zeros(3))
