"""The matrix-free operators, built again from their descriptions."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._arrays import Array, Dense, dense, is_object
from .._errors import CannotVerify
from .._inputs import Inputs

Map = Callable[[Dense], Any]
Shape = tuple[int, ...]


def read(inputs: Inputs, value: Any) -> Array:
    """A dense or sparse matrix, or a `LinearOperator`."""
    if not (is_object(value) and "operator" in value):
        matrix = inputs.read_numbers(value, "A")
        return matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix
    whole = _combination(inputs, value) if "of" in value else _transform(inputs, value)
    if value.get("keep") is None:
        return whole
    keep = dense(inputs.read(value["keep"], "keep")).ravel().astype(int)
    return aslinearoperator(scipy.sparse.eye_array(whole.shape[0], format="csr")[keep]) @ whole


def adjoint(A: Array, u: Dense) -> Dense:
    return np.asarray(A.rmatvec(u) if isinstance(A, LinearOperator) else (A.T @ u.conj()).conj())


def stored(A: Array) -> Array:
    if not isinstance(A, LinearOperator):
        return A
    if max(A.shape) * A.shape[1] > 1 << 26:
        raise CannotVerify("the columns of A are needed, and this operator is too large to form")
    return A @ np.eye(A.shape[1])


def _linear(source: Shape, target: Shape, forward: Map, backward: Map) -> Any:
    return LinearOperator(
        (math.prod(target), math.prod(source)),
        lambda x: forward(x.reshape(source)).ravel(),
        lambda u: backward(u.reshape(target)).ravel(),
        dtype=float,
    )


def _combination(inputs: Inputs, value: Mapping[str, Any]) -> Any:
    name, given = value["operator"], value["of"]
    # Nested lists of numbers, two deep, are one matrix.
    is_one = not isinstance(given, list | tuple) or (isinstance(given[0], list | tuple) and np.isscalar(given[0][0]))
    parts = [aslinearoperator(read(inputs, part)) for part in ([given] if is_one else given)]
    if name == "adjoint":
        return parts[0].H
    if name == "product":
        return reduce(operator.matmul, parts)
    return _stack(parts) if name == "vstack" else _stack([part.H for part in parts]).H


def _stack(parts: list[Any]) -> Any:
    ends = np.cumsum([part.shape[0] for part in parts])
    return _linear(
        (parts[0].shape[1],),
        (ends[-1],),
        lambda x: np.concatenate([part @ x for part in parts]),
        lambda u: sum(adjoint(part, piece) for part, piece in zip(parts, np.split(u, ends[:-1]), strict=True)),
    )


def _transform(inputs: Inputs, value: Mapping[str, Any]) -> Any:
    sides = [int(side) for side in np.ravel(inputs.read(value["shape"], "shape"))]
    shape = tuple(sides) if len(sides) == 2 and sides[1] > 1 else (1, sides[0])
    match value["operator"]:
        case "identity":
            return _linear(shape, shape, np.asarray, np.asarray)
        case "dct" | "fft" as name:
            there, back = (scipy.fft.dctn, scipy.fft.idctn) if name == "dct" else (scipy.fft.fftn, scipy.fft.ifftn)
            return _linear(shape, shape, lambda x: there(x, norm="ortho"), lambda u: back(u, norm="ortho"))
        case "gradient":
            eyes = [scipy.sparse.eye_array(side, format="csr") for side in shape]
            down, across = (eye[1:] - eye[:-1] for eye in eyes)
            blocks = [scipy.sparse.kron(down, eyes[1]), scipy.sparse.kron(eyes[0], across)]
            return aslinearoperator(scipy.sparse.vstack(blocks, format="csr"))
        case "convolution":
            kernel = dense(inputs.read_numbers(value["kernel"], "kernel"))
            is_image = shape[0] > 1 and kernel.ndim == 2
            return _convolution(shape, kernel if is_image else kernel.reshape(1, -1), value.get("mode") or "same")
        case "wavelet":
            moments = int((value.get("wavelet") or "haar").replace("haar", "1").removeprefix("db"))
            most = min((side & -side).bit_length() - 1 for side in shape if side > 1)
            return _wavelet(shape, _daubechies(moments), value.get("levels") or most)
        case name:
            raise CannotVerify(f"this client does not know the operator {name}")


def _convolution(shape: Shape, kernel: Dense, mode: str) -> Any:
    """A window on a circular convolution, whose period leaves room for zeros unless the mode is periodic."""
    n, k = np.array(shape), np.array(kernel.shape)
    period = n if mode in ("circular", "wrap") else n + k - 1
    first = {"same": (k - 1) // 2, "wrap": (k - 1) // 2, "valid": k - 1}.get(mode, 0 * k)
    size = {"full": n + k - 1, "valid": n - k + 1}.get(mode, n)
    taps = np.zeros(period, kernel.dtype)
    np.add.at(taps, np.ix_(*((np.arange(k[axis]) - first[axis]) % period[axis] for axis in (0, 1))), kernel)
    spectrum = scipy.fft.fft2(taps)

    def filtered(x: Dense, gain: Dense, height: int, width: int) -> Any:
        out = scipy.fft.ifft2(scipy.fft.fft2(x, taps.shape) * gain)[:height, :width]
        return out if np.iscomplexobj(x) or np.iscomplexobj(kernel) else out.real

    return _linear(
        shape, tuple(size), lambda x: filtered(x, spectrum, *size), lambda u: filtered(u, spectrum.conj(), *shape)
    )


def _daubechies(p: int) -> Dense:
    """The minimum-phase filter with p vanishing moments, by spectral factorisation."""
    roots = np.roots([math.comb(p - 1 + k, k) for k in reversed(range(p))])
    zeros = [min(np.roots([1, 4 * root - 2, 1]), key=abs) for root in roots]
    taps = np.poly([*zeros, *[-1] * p]).real
    return np.asarray(taps / np.linalg.norm(taps))


def _wavelet(shape: Shape, low: Dense, levels: int) -> Any:
    high = low[::-1] * (-1.0) ** np.arange(len(low))

    def bank(length: int) -> Any:
        """One split of a line into its coarse and detail halves."""
        if length <= 1:
            return scipy.sparse.eye_array(1)
        rows, taps = np.indices((length, len(low)))
        values = np.where(rows < length // 2, low[taps], high[taps])
        return scipy.sparse.csr_array((values.ravel(), (rows.ravel(), (2 * rows + taps).ravel() % length)))

    def split(x: Dense, steps: list[tuple[Any, Any]]) -> Dense:
        x = x.astype(np.result_type(x, float))
        for down, across in steps:
            corner = np.s_[: down.shape[0], : across.shape[0]]
            x[corner] = down @ x[corner] @ across.T
        return x

    analysis = [(bank(shape[0] >> level), bank(shape[1] >> level)) for level in range(levels)]
    synthesis = [(down.T, across.T) for down, across in reversed(analysis)]
    return _linear(shape, shape, lambda x: split(x, analysis), lambda u: split(u, synthesis))
