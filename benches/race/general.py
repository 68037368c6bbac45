"""Total variation beside scikit-image, and max-cut relaxations beside SCS: `benches/race/run general.py`."""

import numpy as np
import scipy.sparse as sp
import scs
from certify import norm
from clock import timed
from service import Service
from skimage.data import camera
from skimage.restoration import denoise_tv_chambolle
from workloads import Array


def variation_objective(x: Array, y: Array, weight: float) -> float:
    down, across = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
    return float(norm(x - y) ** 2 / 2 + weight * np.hypot(down, across).sum())


def denoise(service: Service, weight: float = 0.1, tolerance: float = 1e-4) -> None:
    """scikit-image gets the fewest iterations, of a ladder that rises by half, that reach the service's objective."""
    y = camera() / 255 + 0.1 * np.random.default_rng(0).standard_normal((512, 512))
    problem = service.encode({"kind": "total_variation", "y": y, "lambda": weight})
    ours, job = service.timed(problem, tolerance=tolerance)
    target, iterations = variation_objective(service.outputs(job)["x"], y, weight), 100
    while True:
        theirs, x = timed(denoise_tv_chambolle, y, weight, eps=0, max_num_iter=iterations)
        if variation_objective(x, y, weight) <= target:
            break
        iterations = iterations * 3 // 2
    print(f"denoise: {ours:.2f} s; scikit-image {theirs:.2f} s ({iterations} iterations): {theirs / ours:.1f}x")


def max_cut(service: Service, order: int) -> None:
    """The least <-L/4, X> with a unit diagonal, for a random graph of density 0.1. Both solvers aim at 1e-6."""
    edges = np.triu(np.random.default_rng(order).random((order, order)) < 0.1, 1).astype(float)
    laplacian = np.diag((edges + edges.T).sum(axis=1)) - edges - edges.T
    columns, rows = np.triu_indices(order)
    cost = -laplacian[rows, columns] / 4 * np.where(rows == columns, 1, 2**0.5)
    a = sp.csc_matrix((np.ones(order), (np.arange(order), np.flatnonzero(rows == columns))), shape=(order, len(rows)))
    cones = [{"cone": "semidefinite", "size": order}]
    problem = service.encode({"kind": "conic", "A": a, "b": np.ones(order), "c": cost, "cones": cones})
    line = f"max-cut {order}:"
    for method in ("proximal_point", "admm"):
        seconds, job = service.timed(problem, method=method)
        assert job["result"]["status"] == "converged", job["result"]["status"]
        line += f" {method} {seconds:.2f} s ({-job['result']['objective']:.3f});"
    # SCS's own form is the dual of this one.
    data = {"A": a.T.tocsc(), "b": cost, "c": -np.ones(order)}
    seconds, answer = timed(scs.solve, data, {"s": [order]}, eps_abs=1e-6, eps_rel=1e-6, verbose=False)
    print(f"{line} SCS {seconds:.2f} s ({answer['info']['pobj']:.3f})", flush=True)


if __name__ == "__main__":
    with Service() as running:
        denoise(running)
        for size in (100, 200, 300):
            max_cut(running, size)
