"""Imaging jobs: `verify` agrees with the server on true answers, and catches false ones."""

import numpy as np
import pytest
import scipy.signal
from conftest import fetched, on_a_server
from forgery import agrees, refused
from matplotlib.image import imread, imsave
from numpy.testing import assert_allclose, assert_array_equal

SHAPE = (6, 7)
WAVELET = {"operator": "wavelet", "shape": SHAPE, "wavelet": "db2"}
GRADIENT = {"operator": "gradient", "shape": SHAPE, "padded": True}
RADON = {"operator": "radon", "shape": SHAPE, "angles": [0, 30, 75, 120]}
NUFFT = {"operator": "nufft", "shape": SHAPE, "frequencies": np.random.default_rng(0).uniform(-0.5, 0.5, (60, 2))}
MASK = np.arange(42).reshape(SHAPE) % 5 < 3
SCAN = {"operator": "fft", "shape": SHAPE, "mask": MASK}


@pytest.fixture
def image(rng):
    return np.pad(np.ones((3, 4)), ((1, 2), (2, 1))) + 0.2 * rng.standard_normal(SHAPE)


@pytest.fixture
def samples(image):
    return np.fft.fft2(image, norm="ortho")[MASK]


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("lasso", {"lambda_": 0.1}),
        ("lasso_path", {"count": 3}),
        ("basis_pursuit", {}),
        ("bpdn", {"epsilon": 0.3}),
        ("l1_ball", {"tau": 3}),
    ],
)
def test_a_basis(client, rng, image, samples, kind, fields):
    A = rng.standard_normal((20, 42))
    for measured in ((SCAN, samples), (A, A @ image.ravel())):
        result = getattr(client, kind)(*measured, basis=WAVELET, **fields)
        assert result.signal.shape == SHAPE + result.x.shape[1:]
        assert result.verify().dual_objective == pytest.approx(result.dual_objective)
        refused(result, "signal", signal=result.signal[::-1])
        refused(result, "gap", signal=0.9 * result.signal, x=0.9 * result.x)
        refused(result, "gap", dual=0.9 * result["dual"])


def test_a_matrix_as_the_basis_and_several_signals(client, rng):
    W, A, y = np.linalg.qr(rng.standard_normal((8, 8))).Q, rng.standard_normal((6, 8)), rng.standard_normal((6, 2))
    for result in (client.lasso(A, y, 0.1, basis=W), client.sparse_approximation(A, y, 2, basis=W)):
        assert_allclose(result.signal, W.T @ result.x, atol=1e-12)
    agrees(client.lasso(A, y[:, 0], 0.1, basis=W, intercept=True, standardize=True))
    agrees(client.lasso(A, y[:, 0] > 0, 0.1, basis=W, family="binomial"))


def test_y_may_be_an_image(client, rng, image):
    for A in (WAVELET, rng.standard_normal((42, 5))):
        result = client.lasso(A, image, 0.1)
        agrees(result)
        assert_array_equal(result.x, client.lasso(A, image.ravel(), 0.1).x)
        agrees(client.composite(A, image, f="huber", g="l1"))


def varies(result):
    agrees(result)
    refused(result, field=0.9 * result["field"])


@pytest.mark.parametrize("norm", ["isotropic", "anisotropic"])
@pytest.mark.parametrize("options", ["plain", "nonnegative", "missing", "blurred"])
@pytest.mark.parametrize(
    ("shape", "axis"), [((5, 6), None), ((3, 4, 5), None), ((4, 5, 3), -1), ((3, 4, 5), 0), ((4, 2, 5), 1), ((9, 2), 1)]
)
def test_total_variation(client, rng, shape, axis, options, norm):
    y = rng.standard_normal(shape) + 0.3
    if options == "missing":
        y[rng.random(shape) < 0.3] = np.nan
    blur = {"operator": "convolution", "shape": shape, "kernel": [[0.6, 0.1], [0.2, 0.1]], "mode": "reflect"}
    fields = {"nonnegative": options == "nonnegative", "A": blur if options == "blurred" else None}
    result = client.total_variation(y, 0.2, norm=norm, channel_axis=axis, tolerance=1e-4, **fields)
    assert result.x.shape == shape
    varies(result)


def test_none_is_a_missing_pixel(client):
    result = client.total_variation([[1, None, 1], [1, 1, 5.0]], 0.1)
    varies(result)
    assert result.x[0, 1] == pytest.approx(1, abs=0.2)


def test_an_answer_to_another_variation_is_refused(client, rng):
    y = rng.standard_normal((4, 5, 3))
    free = client.total_variation(y, 0.2, channel_axis=2, tolerance=1e-4)
    for problem in ({"nonnegative": True}, {"channel_axis": None, "norm": "anisotropic", "shape": [20, 3]}):
        refused(free, problem=problem)
    refused(free, "shape", x=free.x.reshape(5, 4, 3))
    refused(client.total_variation(y, 0.2, nonnegative=True, tolerance=1e-4), problem={"nonnegative": False})
    # The dual point leans on a pixel that is no longer there.
    refused(free, problem={"y": np.where(y == y.max(), np.nan, y)})


def test_tomography_and_coils(client, rng, image, samples):
    sinogram = rng.random((10, 4))
    sinogram[4, 2] = np.nan
    varies(client.total_variation(sinogram, 0.1, A=RADON, nonnegative=True, tolerance=1e-4))
    coils = [{"operator": "diagonal", "values": np.exp(1j * k * image)} for k in (0, 1)]
    A = {"operator": "vstack", "of": [{"operator": "product", "of": [SCAN, coil]} for coil in coils]}
    varies(client.total_variation(np.r_[samples, samples], 0.1, A=A, tolerance=1e-4))


def test_the_nufft_is_checked_by_its_exact_sum(client, rng):
    y = rng.standard_normal(60) + 1j * rng.standard_normal(60)
    for result in (
        client.total_variation(y, 0.01, A=NUFFT, tolerance=1e-4),
        client.lasso(NUFFT, y, 0.1, weights=np.arange(42) % 3),
        client.composite(NUFFT, y, f="squared_error", terms=[{"A": GRADIENT, "f": "l1"}], tolerance=1e-4),
    ):
        assert result.verify().dual_objective == pytest.approx(result.dual_objective, rel=1e-6)
        refused(result, x=0.9 * result.x)
        refused(result, dual=0.9 * result["dual"])
        refused(result, problem={"A": {**NUFFT, "frequencies": 1.01 * NUFFT["frequencies"]}})


def test_sums_of_terms(client, image, samples):
    variation = {"A": GRADIENT, "f": {"function": "l21", "parts": 2, "weight": 0.1}}
    fit, sparse = {"y": image, "f": "squared_error"}, {"A": WAVELET, "f": {"function": "l1", "weight": 0.05}}
    alone = client.composite(terms=[fit, variation], tolerance=1e-5)
    agrees(alone)
    assert alone.objective == pytest.approx(client.total_variation(image, 0.1).objective, rel=1e-4)
    refused(alone, problem={"terms": [fit, {**variation, "f": {"function": "l1", "weight": 0.1}}]})
    agrees(client.composite(SCAN, samples, f="squared_error", terms=[variation, sparse], tolerance=1e-4))
    agrees(client.composite(**fit, terms=[variation, sparse], g="nonnegative", tolerance=1e-4))
    agrees(fetched(client, alone))


@on_a_server
def test_terms_in_a_batch(client, image):
    terms = [{"y": image, "f": "squared_error"}, {"A": WAVELET, "f": {"function": "l1", "weight": 0.05}}]
    agrees(client.submit_batch([{"kind": "composite", "terms": terms}])[0].wait())


def test_a_large_sum_of_terms(client, rng):
    """Here the server solves with one of the unitary terms as g, and puts that term's dual point back."""
    y = rng.standard_normal((72, 72))
    sparse, flat = ({"A": {**A, "shape": y.shape}, "f": {"function": "l1", "weight": 0.1}} for A in (WAVELET, GRADIENT))
    for f in ("huber", "squared_error"):
        agrees(client.composite(terms=[flat, sparse, {"y": y, "f": f}], tolerance=1e-4))


def test_functions_in_blocks(client, rng):
    A, y = rng.standard_normal((8, 12)), rng.standard_normal(8)
    simplices = client.composite(A, y, f="squared_error", g=[{"function": "simplex", "size": 3, "count": 4}])
    agrees(simplices)
    assert_allclose(simplices.x.reshape(4, 3).sum(axis=1), 1, atol=1e-6)
    refused(simplices, problem={"g": [{"function": "simplex", "size": 4, "count": 3}]})
    g = [
        {"function": "l1", "size": 5, "weights": np.arange(5.0)},
        {"function": "zero", "size": 1},
        {"function": "nonnegative", "size": 2},
        {"function": "l21", "size": 4, "parts": 2},
    ]
    agrees(client.composite(A, y, f="point", g=g))
    agrees(client.composite(A, y, f=[{"function": "point", "size": 2}, {"function": "huber", "size": 6}], g=g))


@pytest.mark.parametrize(("first", "second"), [((9,), (12,)), ((3, 4), (4, 5))])
def test_blind_deconvolution(client, rng, first, second):
    B, C = rng.standard_normal((np.prod(first), 2)), rng.standard_normal((np.prod(second), 3))
    y = scipy.signal.convolve((B @ [3, 1]).reshape(first), (C @ [1, 2, -1]).reshape(second))
    linear = client.blind_deconvolution(B, C, y, mode="full", shape=first if len(first) > 1 else None)
    agrees(linear, "s")
    assert_allclose(scipy.signal.convolve(linear["Bh"], linear["Cm"]), y, atol=1e-3)
    agrees(client.blind_deconvolution(C[:, :2], C[::-1], rng.standard_normal(second), lambda_ratio=0.1), "s")


@on_a_server
def test_a_colour_picture_in_and_out(client, rng, tmp_path):
    pixels = rng.integers(0, 256, (5, 6, 3), np.uint8)
    imsave(tmp_path / "in.png", pixels)
    upload = client.upload(tmp_path / "in.png")
    assert client.total_variation(upload, 10, tolerance=1e-4).verify().objective > 0
    result = client.total_variation(upload.select(name="colour"), 10, channel_axis=-1, tolerance=1e-4)
    varies(result)
    saved = imread(result.save_picture(tmp_path / "new" / "out.PNG", range=(50, 200)))
    assert_allclose(saved, np.clip((result.x - 50) / 150, 0, 1), atol=0.51 / 255)
    assert imread(result.save_picture(tmp_path / "dual.tif", "dual", range=(-40, 40))).shape[:2] == (5, 6)
    with pytest.raises(ValueError, match="must end in"):
        result.save_picture(tmp_path / "out.jpg")
