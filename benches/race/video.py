"""Separating a video of your own, frames × height × width: `benches/race/run video.py FRAMES.npy [PICTURE.png]`."""

import sys

import numpy as np
import peers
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


if __name__ == "__main__":
    video(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
