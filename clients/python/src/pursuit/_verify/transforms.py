"""The transforms of a signal, an image or a volume, each from its definition."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._arrays import Array, Dense
from .._errors import CannotVerify

Map = Callable[[Dense], Any]
Shape = tuple[int, ...]

# The exact Fourier sum has a term for each frequency and pixel. This many take about a minute.
MOST_TERMS = 1 << 37
# It is taken in pieces, whose arrays have about this many entries.
PIECE = 1 << 21


def linear(source: Shape, target: Shape, forward: Map, backward: Map) -> Any:
    return LinearOperator(
        (math.prod(target), math.prod(source)),
        lambda x: forward(x.reshape(source)).ravel(),
        lambda u: backward(u.reshape(target)).ravel(),
        dtype=float,
    )


def gradient(shape: Shape, axes: Sequence[int], is_padded: bool) -> Array:
    """The forward differences along each of `axes` in turn, as a sparse matrix. Padding ends every line with a 0."""
    blocks = []
    for axis in axes:
        factors = [scipy.sparse.eye_array(side, format="csr") for side in shape]
        places = np.arange(shape[axis] if is_padded else shape[axis] - 1)
        factors[axis] = factors[axis][np.minimum(places + 1, shape[axis] - 1)] - factors[axis][places]
        blocks.append(_along_each(factors))
    return scipy.sparse.vstack(blocks, format="csr")


def _along_each(factors: Sequence[Array]) -> Array:
    """The matrix that applies one factor along each axis of an array stored by rows."""
    return reduce(lambda a, b: scipy.sparse.kron(a, b, format="csr"), factors)


def convolution(shape: Shape, kernel: Dense, mode: str) -> Any:
    """A window on a circular convolution, whose period leaves room for zeros unless the mode is periodic."""
    n, k = np.array(shape), np.array(kernel.shape)
    if mode == "reflect":
        sources = [
            np.pad(np.arange(side), ((taps - 1) // 2, taps // 2), "symmetric") for side, taps in zip(n, k, strict=True)
        ]
        mirror = _along_each(
            [scipy.sparse.eye_array(side, format="csr")[own] for side, own in zip(n, sources, strict=True)]
        )
        return convolution(tuple(n + k - 1), kernel, "valid") @ aslinearoperator(mirror)
    period = n if mode in ("circular", "wrap") else n + k - 1
    first = {"same": (k - 1) // 2, "wrap": (k - 1) // 2, "valid": np.minimum(n, k) - 1}.get(mode, 0 * k)
    size = tuple({"full": n + k - 1, "valid": abs(n - k) + 1}.get(mode, n))
    taps = np.zeros(period, kernel.dtype)
    np.add.at(taps, np.ix_(*((np.arange(k[axis]) - first[axis]) % period[axis] for axis in range(len(n)))), kernel)
    spectrum = scipy.fft.fftn(taps)

    def filtered(x: Dense, gain: Dense, window: Shape) -> Any:
        out = scipy.fft.ifftn(scipy.fft.fftn(x, taps.shape) * gain)[tuple(map(slice, window))]
        return out if np.iscomplexobj(x) or np.iscomplexobj(kernel) else out.real

    return linear(shape, size, lambda x: filtered(x, spectrum, size), lambda u: filtered(u, spectrum.conj(), shape))


def _daubechies(p: int) -> Dense:
    """The minimum-phase filter with p vanishing moments, by spectral factorisation."""
    roots = np.roots([math.comb(p - 1 + k, k) for k in reversed(range(p))])
    zeros = [min(np.roots([1, 4 * root - 2, 1]), key=abs) for root in roots]
    taps = np.poly([*zeros, *[-1] * p]).real
    return np.asarray(taps / np.linalg.norm(taps))


def wavelet(shape: Shape, moments: int, levels: int | None) -> Any:
    low, sides = _daubechies(moments), [side for side in shape if side > 1]
    high = low[::-1] * (-1.0) ** np.arange(len(low))
    exact_halvings = min(((side & -side).bit_length() - 1 for side in sides), default=0)
    levels = levels or exact_halvings or min(sides, default=1).bit_length() - 1

    def bank(length: int) -> Array:
        """One split of a line into its coarse half, the last sample of an odd line as it is, and its details."""
        half = length // 2
        rows, taps = np.indices((half, len(low))).reshape(2, -1)
        places = rows, (2 * rows + taps) % max(2 * half, 1)
        coarse, details = (scipy.sparse.csr_array((own[taps], places), shape=(half, length)) for own in (low, high))
        return scipy.sparse.vstack([coarse, scipy.sparse.eye_array(length, format="csr")[2 * half :], details], "csr")

    def split(x: Dense, steps: list[list[Array]]) -> Dense:
        x = x.astype(np.result_type(x, float))
        for banks in steps:
            corner = x[tuple(slice(own.shape[0]) for own in banks)]
            for axis, own in enumerate(banks):
                lines = np.moveaxis(corner, axis, 0)
                lines[...] = (own @ lines.reshape(len(lines), -1)).reshape(lines.shape)
        return x

    analysis = [[bank(math.ceil(side / 2**level)) for side in shape] for level in range(levels)]
    synthesis = [[own.T for own in banks] for banks in reversed(analysis)]
    return linear(shape, shape, lambda x: split(x, analysis), lambda u: split(u, synthesis))


def radon(shape: Shape, degrees: Dense) -> Any:
    """Each ray sums the image's bilinear interpolant, which falls to 0 outside it, at steps of one pixel."""
    (height, width), count = shape, math.ceil(math.sqrt(2) * max(shape))
    across, along = np.indices((count, count)).reshape(2, -1) - count // 2

    def projections() -> Iterator[Array]:
        """A matrix for each angle, on the image with a border of one pixel. Together they may not fit in memory."""
        for sin, cos in zip(np.sin(np.radians(degrees)), np.cos(np.radians(degrees)), strict=True):
            i, j = height // 2 + 1 - sin * across + cos * along, width // 2 + 1 + cos * across + sin * along
            inside = (i > 0) & (i < height + 1) & (j > 0) & (j < width + 1)
            (down, i), (right, j) = np.modf(i[inside]), np.modf(j[inside])
            pixels = (i * (width + 2) + j).astype(int)[:, None] + [0, 1, width + 2, width + 3]
            shares = np.stack([a * b for a in (1 - down, down) for b in (1 - right, right)], axis=1)
            starts = np.r_[0, 4 * inside.reshape(count, count).sum(axis=1).cumsum()]
            yield scipy.sparse.csr_array((shares.ravel(), pixels.ravel(), starts), (count, (height + 2) * (width + 2)))

    def forward(x: Dense) -> Dense:
        bordered = np.pad(x, 1).ravel()
        return np.column_stack([projection @ bordered for projection in projections()])

    def backward(u: Dense) -> Any:
        bordered = sum(projection.T @ own for projection, own in zip(projections(), u.T, strict=True))
        return np.reshape(bordered, (height + 2, width + 2))[1:-1, 1:-1]

    return linear(shape, (count, len(degrees)), forward, backward)


def nufft(shape: Shape, frequencies: Dense) -> Any:
    """The exact Σⱼ xⱼ·exp(−2πi⟨f, j − ⌊shape/2⌋⟩)/√n. The columns of `frequencies` are for the last of three axes."""
    m, n, width = len(frequencies), math.prod(shape), shape[-1]
    if m * n > MOST_TERMS:
        raise CannotVerify(f"the exact sum of this nufft has {m * n:.1e} terms; at most {MOST_TERMS:.1e} are checked")
    frequencies = np.pad(frequencies, ((0, 0), (3 - frequencies.shape[1], 0)))
    step = max(PIECE // max(width, n // width), 1)

    def pieces() -> Iterator[tuple[slice, Dense, Dense]]:
        """Some frequencies, with their waves from row to row and along a row."""
        for start in range(0, m, step):
            own = slice(start, start + step)
            deep, down, across = (
                np.exp(-2j * np.pi * np.outer(f, np.arange(side) - side // 2)) / math.sqrt(side)
                for f, side in zip(frequencies[own].T, shape, strict=True)
            )
            yield own, (deep[:, :, None] * down[:, None]).reshape(len(down), -1), across

    return linear(
        (n // width, width),
        (m,),
        lambda x: np.concatenate([((rows @ x) * across).sum(axis=1) for _, rows, across in pieces()]),
        lambda u: sum((rows.conj().T * u[own]) @ across.conj() for own, rows, across in pieces()),
    )
