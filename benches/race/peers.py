"""Times one peer on one workload: `peers.py WORKLOAD PEER SEED` prints one JSON line.

A peer runs in its own process, warmed up, on data already in memory, at the loosest of its
tolerances that reaches the accuracy below. It is not asked for a certificate."""

import hashlib
import json
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from certify import dense, norm, operator
from clock import timed
from workloads import WORKLOADS, Array, Problem

ACCURACY = 1e-6
THREADS = os.cpu_count()
LADDER = [10.0**-e for e in range(13)]


def grid(p: Problem) -> Array:
    return np.atleast_1d(p.get("lambdas", p.get("lambda")))


def sklearn_cd(p: Problem, tol: float) -> Array:
    from sklearn.linear_model import lasso_path

    alphas = grid(p) / len(p["y"])
    return lasso_path(p["A"], p["y"], alphas=alphas, tol=tol, max_iter=10**5, copy_X=False)[1]


def celer(p: Problem, tol: float) -> Array:
    from celer import celer_path

    return celer_path(p["A"], p["y"], "lasso", alphas=grid(p) / len(p["y"]), tol=tol, max_iter=200, prune=True)[1]


def skglm(p: Problem, tol: float) -> Array:
    from skglm import Lasso

    alphas = grid(p) / len(p["y"])
    model = Lasso(tol=tol * alphas[-1], fit_intercept=False, warm_start=True, max_iter=200)
    return np.column_stack([model.set_params(alpha=a).fit(p["A"], p["y"]).coef_.copy() for a in alphas])


def adelie(p: Problem, tol: float) -> Array:
    import adelie as ad

    # A path solver: it reaches a single lambda fastest along a short path.
    lambdas = grid(p) if "lambdas" in p else np.geomspace(abs(p["A"].T @ p["y"]).max(), p["lambda"], 20)
    a = ad.matrix.sparse(p["A"], method="naive") if sp.issparse(p["A"]) else p["A"]
    state = ad.grpnet(
        a,
        ad.glm.gaussian(p["y"]),
        lmda_path=lambdas / len(p["y"]),
        intercept=False,
        tol=tol * 1e-5,
        early_exit=False,
        progress_bar=False,
        n_threads=1,
    )
    return state.betas[-len(grid(p)) :].T


def spgl1(p: Problem, tol: float) -> Array:
    from spgl1 import spg_bpdn

    a = operator(p["A"]) if isinstance(p["A"], dict) else p["A"]
    return spg_bpdn(a, p["y"], p.get("epsilon", 0), opt_tol=tol, bp_tol=tol, ls_tol=tol, iter_lim=2000)[0]


def sklearn_lars(p: Problem, _: float) -> Array:
    from sklearn.linear_model import lars_path

    return lars_path(p["A"], p["y"] * 1e4, method="lasso", max_iter=10**4, return_path=False)[2] / 1e4


def sklearn_omp(p: Problem, _: float) -> Array:
    from sklearn.linear_model import orthogonal_mp_gram

    return orthogonal_mp_gram(p["A"].T @ p["A"], p["A"].T @ p["y"], n_nonzero_coefs=p["sparsity"])


def spams_omp(p: Problem, _: float) -> Array:
    import spams

    return spams.omp(p["y"], p["A"], L=p["sparsity"], eps=0.0, numThreads=THREADS)


def pyrpca(p: Problem, tol: float) -> Array:
    from pyrpca import rpca_pcp_ialm

    return rpca_pcp_ialm(p["Y"], p["lambda"], tol=tol, verbose=False)[0]


def soft_impute(p: Problem, tol: float) -> Array:
    """A stated baseline, not a package: accelerated soft-impute, sparse plus low rank, on scipy's Lanczos SVD."""
    from scipy.sparse.linalg import aslinearoperator as op
    from scipy.sparse.linalg import svds

    seen, weight = p["Y"].tocoo(), p["lambda"]
    now = before = (np.zeros((seen.shape[0], 1)), np.zeros((seen.shape[1], 1)))
    fit = fit_before = np.zeros(seen.nnz)
    step, last = 1, np.inf
    while True:
        beta = (step - 1) / (step + 2)
        residual = sp.csr_matrix(
            (seen.data - (1 + beta) * fit + beta * fit_before, (seen.row, seen.col)), shape=seen.shape
        )
        low = op(np.hstack([(1 + beta) * now[0], -beta * before[0]])) @ op(np.hstack([now[1], before[1]]).T)
        u, s, vt = svds(op(residual) + low, k=now[0].shape[1] + 3, tol=1e-2, random_state=0)
        kept = s > weight
        before, now = now, (u[:, kept] * (s[kept] - weight), vt[kept].T)
        fit_before, fit = fit, np.einsum("ij,ij->i", now[0][seen.row], now[1][seen.col])
        value = ((fit - seen.data) ** 2).sum() / 2 + weight * (s[kept] - weight).sum()
        if abs(last - value) < tol * value:
            return now
        step, last = (1 if value > last else step + 1), value


Peer = Callable[[Problem, float], Array]
LASSO: list[Peer] = [sklearn_cd, celer, skglm, adelie]
PEERS: dict[str, list[Peer]] = {
    "lasso_dense": LASSO,
    "lasso_sparse": LASSO,
    "lasso_path": LASSO,
    "basis_pursuit": [spgl1, sklearn_lars],
    "bpdn_million": [spgl1],
    "omp_batch": [spams_omp, sklearn_omp],
    "robust_pca": [pyrpca],
    "completion": [soft_impute],
}


def lasso_objectives(p: Problem, x: Array) -> Array:
    x = dense(x).reshape(p["A"].shape[1], -1)
    return ((p["A"] @ x - p["y"][:, None]) ** 2).sum(axis=0) / 2 + grid(p) * abs(x).sum(axis=0)


def recovered(x: Array, truth: Array) -> float:
    """Share of columns that match the planted truth."""
    return float(np.mean(np.linalg.norm(dense(x) - truth, axis=0) < 1e-6 * np.linalg.norm(truth, axis=0)))


def remembered(data: Array, compute: Callable[[], Array]) -> Array:
    """A reference optimum is slow to compute, so it is kept on disk under a hash of the data."""
    file = Path(os.environ["RACE_CACHE"]) / f"{hashlib.sha256(data.astype(np.float32).tobytes()).hexdigest()}.npy"
    if not file.exists():
        np.save(file, compute())
    return np.load(file)


def judge(name: str, p: Problem, truth: Array) -> Callable[[Array], float]:
    """A function from a peer's answer to its error."""
    if name.startswith("lasso"):
        best = remembered(p["y"], lambda: lasso_objectives(p, sklearn_cd(p, 1e-9)))
        return lambda x: (lasso_objectives(p, x) / best - 1).max()
    if name == "omp_batch":
        return lambda x: 0.0 if recovered(x, truth) > 0.99 else 1.0
    if name == "robust_pca":
        return lambda low: norm(low - truth) / norm(truth)
    if name == "completion":

        def value(f: Array) -> float:
            fit = np.einsum("ij,ij->i", f[0][p["Y"].row], f[1][p["Y"].col])
            return ((fit - p["Y"].data) ** 2).sum() / 2 + p["lambda"] * norm(f[0], axis=0).sum()

        best = remembered(p["Y"].data, lambda: value(soft_impute(p, 1e-11)))
        return lambda f: value(f) / best - 1
    a = operator(p["A"])
    best = abs(truth).sum() if name == "basis_pursuit" else remembered(p["y"], lambda: abs(spgl1(p, 1e-9)).sum())
    return lambda x: max(abs(abs(x).sum() / best - 1), (norm(a @ x - p["y"]) - p.get("epsilon", 0)) / norm(p["y"]))


def main(name: str, peer_name: str, seed: str) -> None:
    warnings.simplefilter("ignore")
    p, truth = WORKLOADS[name](int(seed))
    peer, error_of = {f.__name__: f for f in PEERS[name]}[peer_name], judge(name, p, truth)
    for tol in [t for t in LADDER if t <= 1e-6] if name == "robust_pca" else LADDER:
        error = float(error_of(peer(p, tol)))
        if error <= ACCURACY:
            break
    seconds = float(np.median([timed(peer, p, tol)[0] for _ in range(3)]))
    print(json.dumps({"peer": peer_name, "seconds": seconds, "tol": tol, "error": error}))


if __name__ == "__main__":
    main(*sys.argv[1:])
