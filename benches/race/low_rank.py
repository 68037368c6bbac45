"""Every robust PCA method on the standard test, and completion at scale: `benches/race/run low_rank.py [PART...]`."""

import sys

import numpy as np
import scipy.sparse as sp
from certify import norm
from service import Service
from workloads import robust_pca

TIME_LIMIT = 30


def methods() -> None:
    problem, planted = robust_pca(0)
    with Service() as service:
        encoded = service.encode(problem)
        for method in ("admm", "alm", "fista", "svt", "dual"):
            job = service.solve(encoded, method=method, time_limit_seconds=TIME_LIMIT)
            result, error = job["result"], norm(service.outputs(job)["L"] - planted) / norm(planted)
            cells = [f"`{method}`", result["status"], f"{error:.1e}", f"{result['relative_gap']:.1e}"]
            cells += [result["summary"]["rank"], result["summary"]["nonzeros"], result["iterations"]]
            print("|", " | ".join(map(str, cells)), f"| {result['solve_seconds']:.2f} |", flush=True)


def scale() -> None:
    """Rank 5 plus noise, with 100 entries a row, so that both sizes are equally hard."""
    for m, n in ((10_000, 2_000), (100_000, 20_000)):
        rng = np.random.default_rng(0)
        left, right = rng.standard_normal((m, 5)), rng.standard_normal((n, 5))
        places = np.sort(rng.integers(m * n, size=100 * m))
        rows, columns = np.divmod(places[np.diff(places, prepend=-1) > 0], n)
        values = np.einsum("ij,ij->i", left[rows], right[columns]) + rng.standard_normal(len(rows))
        observed = sp.coo_matrix((values, (rows, columns)), shape=(m, n))
        with Service() as service:
            seconds, job = service.timed({"kind": "matrix_completion", "Y": observed, "lambda": 50.0})
            result = job["result"]
            cells = [f"{m} × {n}", len(rows), result["status"], result["summary"]["rank"], result["iterations"]]
            print("|", " | ".join(map(str, cells)), f"| {seconds:.2f} s | {service.peak_megabytes():.0f} MB |")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["methods", "scale"]:
        {"methods": methods, "scale": scale}[part]()
