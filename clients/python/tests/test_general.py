"""The general forms."""

import numpy as np
import pandas as pd
import pytest
from forgery import agrees
from numpy.testing import assert_allclose


def test_the_simplex(client, rng):
    agrees(client.simplex_least_squares(rng.standard_normal((8, 5)), rng.standard_normal((8, 2))))


@pytest.mark.parametrize("norm", ["isotropic", "anisotropic"])
@pytest.mark.parametrize("shape", [(12,), (12, 1), (4, 5)])
def test_total_variation(client, rng, shape, norm):
    y = rng.standard_normal(shape)
    agrees(client.total_variation(y, 0.3, norm=norm, tolerance=1e-4))
    blur = {"operator": "convolution", "shape": shape, "kernel": [0.2, 0.6, 0.2j]}
    agrees(client.total_variation(y, 0.1, norm=norm, A=blur, tolerance=1e-4))


def test_labels_come_back_as_they_were_given(client):
    A, y = np.array([[1, 1, 0, 0], [1, 2, 0, 1], [0, 0, 1, 1], [0, 0, 2, 1]]), [[2, 0], [3, 1], [0.1, 2], [0, 3]]
    for classes in (["cat", "dog"], [7, 3]):
        labels = pd.Series(np.repeat(classes, 2), dtype="category")
        assert client.classification(A, labels, y, epsilon=0.2)["labels"].tolist() == classes


def test_arrays_may_stand_within_a_function(client):
    box = {"function": "box", "lower": np.zeros(3), "upper": np.array([1.0, 1, 2])}
    result = client.composite(y=[-1, 0.5, 3], f="squared_error", g=box)
    assert_allclose(result.x, [0, 0.5, 2], atol=1e-3)
    agrees(result)
