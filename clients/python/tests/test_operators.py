"""The server's operators and `verify`'s own, each held to scipy or to a definition."""

import numpy as np
import pytest
import scipy.fft
import scipy.ndimage
import scipy.signal
from forgery import agrees
from numpy.testing import assert_allclose

from pursuit import CannotVerify
from pursuit._inputs import Inputs
from pursuit._verify import operators


@pytest.fixture
def gives(client, rng):
    """Asserts that the operator takes x to `expected`, on the server and here, and that the adjoint here is its own."""

    def check(A, x, expected, error=1e-11):
        own, x, expected = operators.read(Inputs({}, None), A), x.ravel(), expected.ravel()
        assert_allclose(own @ x, expected, atol=1e-11)
        u = rng.standard_normal(len(expected))
        assert np.vdot(operators.adjoint(own, u), x) == pytest.approx(np.vdot(u, expected))
        # The best multiple of the one column Ax is 1, and leaves nothing, only if that column is as expected.
        fit = client.least_squares({"operator": "product", "of": [A, x[:, None]]}, expected)
        assert fit.x == pytest.approx([1], abs=error)
        assert np.sqrt(2 * fit.objective) <= error * np.linalg.norm(expected)

    return check


@pytest.mark.parametrize(
    ("shape", "taps"),
    [
        *(((9,), (taps,)) for taps in (1, 2, 3, 4, 12)),
        *(((6, 7), taps) for taps in ((3, 5), (2, 4), (4, 3), (4, 1), (8, 9))),
        *(((4, 5, 6), taps) for taps in ((3, 3, 3), (2, 3, 4))),
    ],
)
def test_a_reflecting_convolution_is_ndimages(gives, rng, shape, taps):
    x, kernel = rng.standard_normal(shape), rng.standard_normal(taps)
    A = {"operator": "convolution", "shape": shape, "kernel": kernel, "mode": "reflect"}
    gives(A, x, scipy.ndimage.convolve(x, kernel))


@pytest.mark.parametrize("mode", ["valid", "same", "full"])
@pytest.mark.parametrize(
    ("shape", "taps"), [((4,), (9,)), ((9,), (4,)), ((3, 4), (5, 4)), ((3, 4), (6, 7)), ((4, 5, 6), (2, 3, 4))]
)
def test_the_other_convolutions_are_signals(gives, rng, shape, taps, mode):
    x, kernel = rng.standard_normal(shape), rng.standard_normal(taps) + 1j * rng.standard_normal(taps)
    A = {"operator": "convolution", "shape": shape, "kernel": kernel, "mode": mode}
    gives(A, x, scipy.signal.convolve(x, kernel, mode))


def test_an_images_kernel_acts_on_each_channel(gives, rng):
    x, kernel = rng.standard_normal((5, 6, 3)), rng.standard_normal((3, 4))
    A = {"operator": "convolution", "shape": x.shape, "kernel": kernel, "mode": "reflect"}
    gives(A, x, np.dstack([scipy.ndimage.convolve(x[:, :, k], kernel) for k in range(3)]))


def test_volumes_masks_and_diagonals(gives, rng):
    x, values = rng.standard_normal((2, 3, 4, 5))
    gives({"operator": "dct", "shape": x.shape}, x, scipy.fft.dctn(x, norm="ortho"))
    for mask in (values > 0, (values > 0).astype(int), 1.0 * (values > 0)):
        gives({"operator": "fft", "shape": x.shape, "mask": mask}, x, np.fft.fftn(x, norm="ortho")[values > 0])
    for factors in (values, 1j * values, np.asfortranarray(values), np.arange(60).reshape(x.shape)):
        gives({"operator": "diagonal", "values": factors}, x, factors * x)


@pytest.mark.parametrize("shape", [(7,), (4, 5), (3, 4, 5), (3, 1, 4)])
def test_the_gradient(gives, rng, shape):
    x, axes = rng.standard_normal(shape), np.flatnonzero(np.array(shape) > 1)
    gives({"operator": "gradient", "shape": shape}, x, np.concatenate([np.diff(x, axis=k).ravel() for k in axes]))
    padded = np.array([np.diff(x, axis=k, append=x.take([-1], k)) for k in axes])
    gives({"operator": "gradient", "shape": shape, "padded": True}, x, padded)


@pytest.mark.parametrize("shape", [(8, 8), (7, 7), (5, 8)])
def test_radon_sums_the_rotated_image(gives, rng, shape):
    x, angles = rng.standard_normal(shape), np.array([0, 17.5, 45, 90, 133, 180, -60])
    count = int(np.ceil(np.sqrt(2) * max(shape)))
    along, across = np.indices((count, count)) - count // 2
    columns = []
    for sin, cos in zip(np.sin(np.radians(angles)), np.cos(np.radians(angles)), strict=True):
        places = [shape[0] // 2 + cos * along - sin * across, shape[1] // 2 + sin * along + cos * across]
        columns.append(scipy.ndimage.map_coordinates(x, places, order=1, mode="grid-constant").sum(axis=0))
    gives({"operator": "radon", "shape": shape, "angles": angles}, x, np.column_stack(columns))


@pytest.mark.parametrize("shape", [(17,), (6, 9), (4, 5, 6)])
def test_the_nufft_is_near_its_sum(gives, rng, shape, monkeypatch):
    monkeypatch.setattr(operators.transforms, "PIECE", 200)
    x, frequencies = rng.standard_normal(shape), rng.uniform(-0.5, 0.5, (50, len(shape)))
    places = np.indices(shape).reshape(len(shape), -1).T - np.array(shape) // 2
    exact = np.exp(-2j * np.pi * frequencies @ places.T) @ x.ravel() / np.sqrt(x.size)
    gives({"operator": "nufft", "shape": shape, "frequencies": frequencies}, x, exact, operators.NUFFT_ERROR)


def test_a_sum_too_long_to_take_is_not_verified(client, rng, monkeypatch):
    A = {"operator": "nufft", "shape": [8], "frequencies": rng.uniform(-0.5, 0.5, 12)}
    result = client.lasso(A, rng.standard_normal(12), 0.1)
    assert result.verify().objective == pytest.approx(result.objective)
    monkeypatch.setattr(operators.transforms, "MOST_TERMS", 95)
    with pytest.raises(CannotVerify, match="exact sum"):
        result.verify()


def test_haars_wavelet_of_an_odd_length(gives):
    x, A = np.array([1.0, 3, 4, 8, 5]), {"operator": "wavelet", "shape": [5], "levels": 1}
    gives(A, x, np.array([4, 12, 5 * np.sqrt(2), -2, -4]) / np.sqrt(2))


@pytest.mark.parametrize("options", [{}, {"wavelet": "db4"}, {"wavelet": "db2", "levels": 3}])
@pytest.mark.parametrize("shape", [(13,), (7, 10), (6, 12), (3, 4, 5)])
def test_wavelets_of_any_size_are_orthonormal(client, gives, rng, shape, options):
    x, A = rng.standard_normal(shape), {"operator": "wavelet", "shape": shape, **options}
    W = operators.stored(operators.read(Inputs({}, None), A))
    assert_allclose(W.T @ W, np.eye(x.size), atol=1e-12)
    gives(A, x, W @ x.ravel())
    agrees(client.lasso(A, x, 0.3))
