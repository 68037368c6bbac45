"""The service beside its peers, in one run: `benches/race/run [--seed N] [--all-peers] [WORKLOAD...]`.

The service's time is what a client waits, from posting the job (arrays already uploaded, default settings) to
reading its end, for an answer whose certificate checks out. Median of three."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import peers
from certify import Outputs, certified_error
from service import Service
from workloads import WORKLOADS, Array, Problem

FASTEST_PEER = {
    "lasso_dense": "skglm",
    "lasso_sparse": "skglm",
    "lasso_path": "adelie",
    "basis_pursuit": "sklearn_lars",
    "bpdn_million": "spgl1",
    "omp_batch": "spams_omp",
    "robust_pca": "pyrpca",
    "completion": "soft_impute",
}


def verify(name: str, problem: Problem, truth: Array, out: Outputs) -> None:
    if name == "omp_batch":
        assert peers.recovered(out["x"], truth) > 0.99, "signals not recovered"
    elif name == "lasso_path":
        assert peers.judge(name, problem, truth)(out["x"]) <= 1.05e-6, "a point of the path is not optimal"
    else:
        assert certified_error(problem, out) <= 1.05e-6, "the certificate does not hold"
    if name == "robust_pca":
        assert peers.judge(name, problem, truth)(out["L"]) <= 1e-6, "L is further than 1e-6 from the planted matrix"


def ours(name: str, seed: int) -> tuple[float, float]:
    """The median seconds, and the server's peak memory in MB, uploads included."""
    problem, truth = WORKLOADS[name](seed)
    with Service() as service:
        seconds, job = service.timed(problem)
        megabytes = service.peak_megabytes()
        assert job["result"]["status"] == "converged", job["result"]["status"]
        verify(name, problem, truth, service.outputs(job))
    return seconds, megabytes


def theirs(name: str, peer: str, seed: int) -> dict[str, Any]:
    python = os.environ["ADELIE_PYTHON"] if peer == "adelie" else sys.executable
    printed = subprocess.check_output([python, Path(__file__).with_name("peers.py"), name, peer, str(seed)], text=True)
    return dict(json.loads(printed.splitlines()[-1]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(FASTEST_PEER))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--all-peers", action="store_true", help="race every peer, not only the fastest known")
    parser.add_argument("--no-peers", action="store_true", help="time the service alone")
    args = parser.parse_args()
    for name in args.workloads:
        seconds, megabytes = ours(name, args.seed)
        line = f"{name}: {seconds:.3f} s, {megabytes:.0f} MB"
        if not args.no_peers:
            names = [peer.__name__ for peer in peers.PEERS[name]] if args.all_peers else [FASTEST_PEER[name]]
            runs = [theirs(name, peer, args.seed) for peer in names]
            best = min(runs, key=lambda run: (run["error"] > peers.ACCURACY, run["seconds"]))
            line += f"; {best['peer']} {best['seconds']:.3f} s: {best['seconds'] / seconds:.1f}x"
        print(line, flush=True)


if __name__ == "__main__":
    main()
