"""Paths and ten-fold cross-validation on real tables, beside R's glmnet: `benches/race/run families.py`.

It needs `Rscript` with glmnet and ggplot2. glmnet runs at its default threshold, on the service's values of λ.
"""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from service import Service
from sklearn.datasets import load_digits
from sklearn.preprocessing import PolynomialFeatures, scale
from workloads import Array

GLMNET = """
suppressMessages(library(glmnet)); glmnet.control(fdev = 0, devmax = 1)
read <- function(name, rows) matrix(readBin(name, "double", file.size(name) / 8), rows)
family <- commandArgs(TRUE)[1]; m <- as.integer(commandArgs(TRUE)[2])
x <- read("a", m); y <- drop(read("y", m)); lambda <- drop(read("lambdas", 1)) / m
if (family == "cox") y <- survival::Surv(y[, 1], y[, 2])
seconds <- function(fit) system.time(fit(x, y, family = family, lambda = lambda, standardize = FALSE))[[3]]
cat(min(replicate(2, seconds(glmnet))), seconds(cv.glmnet))
"""


def rscript(code: str, *arguments: str, folder: str | None = None) -> Array:
    done = subprocess.run(["Rscript", "-e", code, *arguments], cwd=folder, check=True, capture_output=True, text=True)
    return np.array(done.stdout.split(), float)


def table(frame: str, formula: str) -> tuple[Array, Array]:
    """The standardised model matrix of an R formula, and its response."""
    numbers = rscript(
        f"d <- model.frame({formula}, {frame}); y <- cbind(model.response(d)); x <- model.matrix(terms(d), d)[, -1];"
        "cat(nrow(y), ncol(y), y, x)"
    )
    columns, responses = numbers[2:].reshape(int(numbers[0]), -1, order="F"), int(numbers[1])
    return scale(columns[:, responses:]), columns[:, :responses].squeeze()


def tasks() -> Iterator[tuple[str, str, Array, Array]]:
    pixels, digits = load_digits(return_X_y=True)
    yield "diamonds", "gaussian", *table("ggplot2::diamonds", "log(price) ~ (carat + cut + color + clarity)^2")
    yield "digits, pairs of pixels", "binomial", scale(PolynomialFeatures(2).fit_transform(pixels)), digits % 2
    yield "digits", "multinomial", scale(pixels), digits
    yield "solder", "poisson", *table("survival::solder", "skips ~ .^2")
    yield "rotterdam", "cox", *table("survival::rotterdam[c(2:10, 14:15)]", "cbind(dtime, death) ~ .^2")


def race(service: Service, name: str, family: str, a: Array, y: Array) -> None:
    problem = {"kind": "lasso_path", "family": family, "A": a, "y": y.astype(float), "min_ratio": 1e-3}
    problem = service.encode(problem | {"intercept": family != "cox"})
    (path, job), (folds, validated) = service.timed(problem), service.timed(problem | {"folds": 10})
    assert job["result"]["status"] == validated["result"]["status"] == "converged", name
    with tempfile.TemporaryDirectory() as folder:
        for file, values in {"a": a, "y": y, "lambdas": service.output(job, "lambdas")}.items():
            Path(folder, file).write_bytes(values.astype(float).tobytes(order="F"))
        theirs = rscript(GLMNET, family, str(len(a)), folder=folder)
    cells = [f"{ours:.2f} s | {peer:.2f} s" for ours, peer in zip((path, folds), theirs, strict=True)]
    print(f"| {name} | `{family}` | {len(a):,} × {a.shape[1]:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with Service() as running:
        for task in tasks():
            race(running, *task)
