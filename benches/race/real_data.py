"""Low-rank recovery on a file of your own.

benches/race/run real_data.py video FRAMES.npy [PICTURE.png]   frames × height × width
benches/race/run real_data.py ratings RATINGS.dat              lines of user::item::rating
"""

import sys

import numpy as np
import peers
import scipy.sparse as sp
from certify import certified_error
from clock import timed
from service import Service
from workloads import Array

DEFAULT_GAP = 1e-6
VIDEO_GAP = 1e-4


def video(path: str, picture: str = "") -> None:
    """pyrpca gets the loosest tolerance at which its L, with S = Y − L, is as close to the service's dual bound."""
    frames = np.load(path).astype(float)
    y = frames.reshape(len(frames), -1)
    problem = {"kind": "robust_pca", "Y": y, "lambda": max(y.shape) ** -0.5}
    for tolerance in (DEFAULT_GAP, VIDEO_GAP):
        with Service() as service:
            seconds, job = service.timed(problem, tolerance=tolerance)
            result, out = job["result"], service.outputs(job)
        assert result["status"] == "converged" and certified_error(problem, out) <= 1.05 * tolerance
        counts = f"{result['iterations']} iterations, rank {result['summary']['rank']}"
        print(f"pursuit at {tolerance:.0e}: {seconds:.2f} s, {counts}", flush=True)
    if picture:
        draw(picture, [part[len(y) // 2].reshape(frames.shape[1:]) for part in (y, out["L"], abs(out["S"]))])

    for tol in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7):
        theirs, low = timed(peers.pyrpca, problem, tol)
        objective = np.linalg.norm(low, "nuc") + problem["lambda"] * abs(y - low).sum()
        gap = 1 - result["dual_objective"] / objective
        print(f"pyrpca at {tol:.0e}: {theirs:.2f} s, gap {gap:.1e}: {theirs / seconds:.1f}x", flush=True)
        if gap <= VIDEO_GAP:
            break


def draw(path: str, frames: list[Array]) -> None:
    from skimage.io import imsave

    imsave(path, np.hstack(frames).clip(0, 255).astype(np.uint8))


def ratings(path: str) -> None:
    """Holds out a random tenth. A lambda_ratio above 1 leaves the offsets alone."""
    with open(path) as file:
        users, items, stars = np.array([line.split("::")[:3] for line in file], float).T
    rows, columns = (np.unique(ids, return_inverse=True)[1] for ids in (users, items))
    held = np.random.default_rng(0).random(len(stars)) < 0.1
    seen = sp.coo_matrix((stars[~held], (rows[~held], columns[~held])), shape=(rows.max() + 1, columns.max() + 1))
    wanted = np.column_stack([rows, columns])[held]
    with Service() as service:
        problem = service.encode({"kind": "matrix_completion", "Y": seen, "center": True, "predict": wanted})
        for ratio in (1.01, 0.7, 0.5, 0.35):
            seconds, job = service.timed({**problem, "lambda_ratio": ratio})
            error = np.sqrt(np.mean((service.output(job, "predictions") - stars[held]) ** 2))
            result = job["result"]
            print(f"| {ratio} | {result['status']} | {result['summary']['rank']} | {error:.4f} | {seconds:.2f} s |")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["video", *paths] if paths:
            video(*paths)
        case ["ratings", file]:
            ratings(file)
        case _:
            sys.exit(__doc__)
