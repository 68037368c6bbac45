"""The matrix-free operators, built again from their descriptions."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._arrays import Array, Dense, dense, is_object
from .._errors import CannotVerify
from .._inputs import Inputs
from . import transforms
from .transforms import Shape, linear

# The server's `nufft` interpolates, and is within this share of the exact sum that is used here.
NUFFT_ERROR = 1e-6


def read(inputs: Inputs, value: Any) -> Array:
    """A dense or sparse matrix, or a `LinearOperator`."""
    if isinstance(value, LinearOperator):
        return _of_any_numbers(value)
    if not (is_object(value) and "operator" in value):
        matrix = inputs.read_numbers(value, "A")
        return matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix
    whole = _combination(inputs, value) if "of" in value else _transform(inputs, value)
    if value.get("mask") is not None:
        keep = np.flatnonzero(dense(inputs.read(value["mask"], "mask")))
    elif value.get("keep") is not None:
        keep = dense(inputs.read(value["keep"], "keep")).ravel().astype(int)
    else:
        return whole
    return aslinearoperator(scipy.sparse.eye_array(whole.shape[0], format="csr")[keep]) @ whole


def _of_any_numbers(A: Any) -> Any:
    """The caller's operator. As in the solver, a real one is given the two parts of a complex vector in turn."""

    def by_parts(product: Any) -> Any:
        def multiply(x: Dense) -> Any:
            x = np.ravel(x)
            if np.dtype(A.dtype).kind == "c":
                return product(x.astype(complex))
            return product(x.real.copy()) + 1j * product(x.imag.copy()) if np.iscomplexobj(x) else product(x.copy())

        return multiply

    return LinearOperator(A.shape, by_parts(A.matvec), by_parts(A.rmatvec), dtype=np.result_type(A.dtype, float))


def adjoint(A: Array, u: Dense) -> Dense:
    return np.asarray(A.rmatvec(u) if isinstance(A, LinearOperator) else (A.T @ u.conj()).conj())


def stored(A: Array) -> Array:
    if not isinstance(A, LinearOperator):
        return A
    if max(A.shape) * A.shape[1] > 1 << 26:
        raise CannotVerify("the columns of A are needed, and this operator is too large to form")
    return A @ np.eye(A.shape[1])


def inexactness(value: Any) -> float:
    """How far the server's operators within `value` may be from their definitions, beyond rounding."""
    if isinstance(value, list | tuple):
        return max((inexactness(item) for item in value if is_object(item)), default=0.0)
    if not is_object(value):
        return 0.0
    return NUFFT_ERROR if value.get("operator") == "nufft" else max(map(inexactness, value.values()), default=0.0)


def grid(sides: Any) -> Shape:
    """Three sides, as the server takes a shape: a column is a signal, and the first sides are filled with 1."""
    shape = [int(side) for side in np.ravel(sides)]
    while len(shape) > 1 and shape[-1] == 1:
        shape.pop()
    return (1,) * (3 - len(shape)) + tuple(shape)


def _combination(inputs: Inputs, value: Mapping[str, Any]) -> Any:
    name, given = value["operator"], value["of"]
    # Nested lists of numbers, two deep, are one matrix.
    is_one = not isinstance(given, list | tuple) or (isinstance(given[0], list | tuple) and np.isscalar(given[0][0]))
    parts = [aslinearoperator(read(inputs, part)) for part in ([given] if is_one else given)]
    if name == "adjoint":
        return parts[0].H
    if name == "product":
        return reduce(operator.matmul, parts)
    return stack(parts) if name == "vstack" else stack([part.H for part in parts]).H


def stack(parts: list[Any]) -> Any:
    """One above another."""
    ends = np.cumsum([part.shape[0] for part in parts])
    return linear(
        (parts[0].shape[1],),
        (ends[-1],),
        lambda x: np.concatenate([part @ x for part in parts]),
        lambda u: sum(adjoint(part, piece) for part, piece in zip(parts, np.split(u, ends[:-1]), strict=True)),
    )


def _transform(inputs: Inputs, value: Mapping[str, Any]) -> Any:
    def numbers(field: str) -> Dense:
        return dense(inputs.read_numbers(value[field], field))

    if value["operator"] == "diagonal":
        return aslinearoperator(scipy.sparse.diags_array(numbers("values").ravel()))
    shape = grid(numbers("shape"))
    match value["operator"]:
        case "identity":
            return linear(shape, shape, np.asarray, np.asarray)
        case "dct" | "fft" as name:
            there, back = (scipy.fft.dctn, scipy.fft.idctn) if name == "dct" else (scipy.fft.fftn, scipy.fft.ifftn)
            return linear(shape, shape, lambda x: there(x, norm="ortho"), lambda u: back(u, norm="ortho"))
        case "gradient":
            axes = [axis for axis, side in enumerate(shape) if side > 1]
            return aslinearoperator(transforms.gradient(shape, axes, bool(value.get("padded"))))
        case "convolution":
            return transforms.convolution(shape, _kernel(shape, numbers("kernel")), value.get("mode") or "same")
        case "wavelet":
            moments = int((value.get("wavelet") or "haar").replace("haar", "1").removeprefix("db"))
            return transforms.wavelet(shape, moments, value.get("levels"))
        case "radon":
            return transforms.radon(shape[1:], numbers("angles").ravel())
        case "nufft":
            frequencies = numbers("frequencies")
            return transforms.nufft(shape, frequencies.reshape(len(frequencies), -1))
        case name:
            raise CannotVerify(f"this client does not know the operator {name}")


def _kernel(shape: Shape, kernel: Dense) -> Dense:
    """With three axes. A matrix acts on each channel of an input of three sides, and a vector along the rows."""
    if shape[0] > 1:
        return np.atleast_3d(kernel)
    return kernel.reshape(1, len(kernel) if shape[1] > 1 and kernel.ndim > 1 else 1, -1)
