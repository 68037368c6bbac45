"""`verify` on the codes of a classification, and on its labels."""

import numpy as np
import pytest
import scipy.sparse as sp
from forgery import agrees, refused

NAMES = np.array(list("cab") * 4)


@pytest.fixture
def data(rng):
    A = rng.standard_normal((8, 12)) * rng.uniform(0.1, 10, 12)
    A[:, 5] = 0
    return A, A[:, :3] + A[:, 6:9] + 0.05 * rng.standard_normal((8, 3))


@pytest.mark.parametrize(
    "options", [{"epsilon": 0.2}, {"epsilon": 0}, {"robust": True}, {"epsilon": 0.2, "robust": True}]
)
def test_the_codes(client, data, options):
    A, y = data
    agrees(client.classification(A, NAMES, y, **options))
    agrees(client.classification(sp.coo_matrix(A), np.arange(12) % 3, y[:, 0], **options))
    agrees(client.classification(A + 1j * A[::-1], NAMES, y, **options))


def test_an_operator(client, rng):
    A = {"operator": "dct", "shape": [12], "keep": [0, 1, 4, 7, 9]}
    agrees(client.classification(A, NAMES, rng.standard_normal(5), epsilon=0.1))


def test_what_follows_from_the_codes(client, data):
    A, y = data
    result = client.classification(A, NAMES, y + 30 * np.eye(8, 3), robust=True)
    agrees(result, "errors")
    refused(result, "label of sample 0", labels=np.where(result["labels"] == "a", "b", "a"))
    refused(result, "residuals", residuals=result["residuals"][::-1])
    refused(result, "relative gap", problem={"epsilon": 5})
