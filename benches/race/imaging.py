"""Deblurring, inpainting and MRI beside PyProximal and SigPy: `benches/race/run imaging.py [TASK...]`.

The service certifies a gap of 1e-3. A peer is timed until its objective is within 1e-3 of the service's dual bound, which
it cannot know by itself, and gets the best of a few step sizes. The time to compute its objective is not counted.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pylops
import pyproximal
import pywt
import scipy.fft
import scipy.ndimage
import sigpy
from pyproximal.optimization.cls_primaldual import PrimalDual
from service import Service
from skimage.data import camera, shepp_logan_phantom
from skimage.transform import resize
from workloads import Array

TOLERANCE = 1e-3
MOST_SECONDS = 10.0
Iterates = Callable[[], Iterator[Array]]


@dataclass
class Task:
    problem: dict[str, Any]
    objective: Callable[[Array], float]
    peers: dict[str, list[Iterates]]


def noise(*shape: int) -> Array:
    return np.random.default_rng(0).standard_normal(shape)


def by_pyproximal(a: Any, y: Array, shape: tuple[int, ...], weight: float, step: float) -> Iterator[Array]:
    """Chambolle and Pock's method on [A; ∇], whose squared norm is at most 9 where ‖A‖ ≤ 1."""
    n = int(np.prod(shape))
    rows = pylops.VStack([a, pylops.Gradient(shape, kind="forward")])
    loss = pyproximal.VStack([pyproximal.L2(b=y.ravel()), pyproximal.L21(2, weight)], nn=[y.size, 2 * n])
    solver = PrimalDual()
    state = solver.setup(pyproximal.Box(), loss, rows, a.H @ y.ravel(), step, 1 / (9 * step))
    while True:
        state = solver.step(*state)
        yield state[0].reshape(shape)


def variation(y: Array, weight: float, blur: Callable[[Array], Array], problem: dict[str, Any]) -> Task:
    """`blur` is its own adjoint."""

    def objective(x: Array) -> float:
        down, across = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
        return float(((blur(x) - y) ** 2).sum() / 2 + weight * np.hypot(down, across).sum())

    def flat(x: Array) -> Array:
        return blur(x.reshape(y.shape)).ravel()

    a = pylops.FunctionOperator(flat, flat, y.size)
    peers: list[Iterates] = [partial(by_pyproximal, a, y, y.shape, weight, step) for step in (1.0, 3.0, 10.0)]
    return Task({"kind": "total_variation", "lambda": weight, **problem}, objective, {"PyProximal": peers})


def deblur() -> Task:
    line = np.exp(-(np.arange(-6, 7) ** 2) / 4.5)
    line /= line.sum()

    def blur(x: Array) -> Array:
        return scipy.ndimage.convolve1d(scipy.ndimage.convolve1d(x, line, 0), line, 1)

    y = blur(camera()[::2, ::2] * 1.0) + 2 * noise(256, 256)
    a = {"operator": "convolution", "shape": y.shape, "kernel": np.outer(line, line), "mode": "reflect"}
    return variation(y, 0.3, blur, {"A": a, "y": y})


def inpaint() -> Task:
    image, seen = camera()[::2, ::2] * 1.0, noise(256, 256) > 0
    return variation(image * seen, 1.0, lambda x: x * seen, {"y": np.where(seen, image, np.nan)})


def coils(service: Service) -> Task:
    """Eight coils and a third of the lines. Haar's wavelet is the one that is the same in both packages."""
    image, (row, column), weight = resize(shepp_logan_phantom(), (256, 256)), np.indices((256, 256)) / 128 - 1, 2e-3
    turns = np.arange(8)[:, None, None] * np.pi / 4
    maps = np.exp(-((row - np.sin(turns)) ** 2 + (column - np.cos(turns)) ** 2) / 1.2 + 1j * (turns + column))
    maps /= np.linalg.norm(maps, axis=0)
    mask = np.repeat(((abs(np.fft.fftfreq(256)) < 0.05) | (noise(256) > 0.6))[:, None], 256, axis=1)
    seen = scipy.fft.fft2(maps * image, norm="ortho") * mask
    a = sigpy.linop.Multiply(maps.shape, mask) * sigpy.linop.FFT(maps.shape, axes=(1, 2), center=False)
    a *= sigpy.linop.Multiply(image.shape, maps)

    def objective(x: Array) -> float:
        coefficients = pywt.coeffs_to_array(pywt.wavedecn(x, "haar", level=4))[0]
        return float(np.linalg.norm(a(x) - seen) ** 2 / 2 + weight * abs(coefficients).sum())

    def by_sigpy() -> Iterator[Array]:
        w, x = sigpy.linop.Wavelet(image.shape, wave_name="haar", level=4), np.zeros(image.shape, complex)
        prox = sigpy.prox.UnitaryTransform(sigpy.prox.L1Reg(w.oshape, weight), w)
        method = sigpy.alg.GradientMethod(lambda x: a.H(a(x) - seen), x, 1.0, prox, accelerate=True, max_iter=10**6)
        while True:
            method.update()
            yield x

    fourier = service.encode({"operator": "fft", "shape": image.shape, "mask": mask * 1})
    each = [
        {"operator": "product", "of": [fourier, service.encode({"operator": "diagonal", "values": m})]} for m in maps
    ]
    basis = {"operator": "wavelet", "shape": image.shape, "levels": 4}
    problem = {"kind": "lasso", "A": {"operator": "vstack", "of": each}, "y": seen[:, mask].ravel()}
    return Task({**problem, "basis": basis, "lambda": weight}, objective, {"SigPy": [by_sigpy]})


def seconds_to(target: float, objective: Callable[[Array], float], iterates: Iterates, most: float) -> float:
    seconds, steps = 0.0, iterates()
    while seconds < most:
        start = time.perf_counter()
        x = [next(steps) for _ in range(10)][-1]
        seconds += time.perf_counter() - start
        if objective(x) <= target:
            return seconds
    return float("inf")


def race(service: Service, name: str, task: Task) -> None:
    ours, job = service.timed(task.problem, tolerance=TOLERANCE)
    assert job["result"]["status"] == "converged", job["result"]["status"]
    target = job["result"]["dual_objective"] / (1 - TOLERANCE)
    for peer, settings in task.peers.items():
        best = float("inf")
        for iterates in settings:
            best = min(best, seconds_to(target, task.objective, iterates, min(best, MOST_SECONDS)))
        print(f"| {name} | {ours:.2f} s | {peer} | {best:.2f} s | {best / ours:.1f} |", flush=True)


if __name__ == "__main__":
    with Service() as running:
        tasks: dict[str, Callable[[], Task]] = {"deblur": deblur, "inpaint": inpaint, "coils": partial(coils, running)}
        for chosen in sys.argv[1:] or tasks:
            race(running, chosen, tasks[chosen]())
