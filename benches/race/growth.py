"""Time and memory at ten times the rows, and at ten times the columns: `benches/race/run growth.py`.

Neighbouring columns are correlated, twenty of them matter, and the penalty stays the same share of its largest.
"""

import numpy as np
from service import Service

JOBS = {
    "lasso": {"kind": "lasso", "lambda_ratio": 0.05},
    "path": {"kind": "lasso_path", "min_ratio": 0.05},
    "logistic path": {"kind": "lasso_path", "min_ratio": 0.05, "family": "binomial"},
}


def measure(m: int, n: int) -> None:
    rng = np.random.default_rng(0)
    a = rng.standard_normal((n, m))
    a[1:] += 0.7 * a[:-1]
    y = a[:400:20].sum(axis=0) + 2 * rng.standard_normal(m)
    cells = []
    for fields in JOBS.values():
        with Service() as service:
            problem = service.encode(fields | {"A": a.T, "y": (y > 0) * 1.0 if "family" in fields else y})
            idle = service.restart()
            seconds, job = service.timed(problem | {"intercept": True})
            assert job["result"]["status"] == "converged"
            cells.append(f"{seconds:.2f} s, {service.peak_megabytes() - idle:.0f} MB")
    print(f"| {m:,} × {n:,} | {a.nbytes / 1e6:.0f} MB |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    for shape in ((5000, 1000), (50_000, 1000), (5000, 10_000)):
        measure(*shape)
