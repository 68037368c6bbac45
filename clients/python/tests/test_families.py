"""Each family, held to `verify` and to scipy on a loss that is written again here."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from conftest import fetched
from forgery import refused
from scipy.optimize import linprog, minimize
from scipy.special import expit, huber, softmax, xlogy
from scipy.stats import mannwhitneyu

from pursuit import ApiError, CannotVerify, VerificationError

M, N = 45, 6
FAMILIES = {
    "gaussian": {"family": "gaussian"},
    "binomial": {"family": "binomial"},
    "multinomial": {"family": "multinomial"},
    "poisson": {"family": "poisson"},
    "gamma": {"family": "gamma"},
    "breslow": {"family": "cox"},
    "efron": {"family": "cox", "ties": "efron"},
    "huber": {"family": "huber", "delta": 0.7},
    "quantile": {"family": "quantile", "quantile": 0.3},
}
SMOOTH = [name for name in FAMILIES if name != "quantile"]
OPTIONS = {
    "plain": {},
    "no_intercept": {"intercept": False, "standardize": True},
    "l1_ratio": {"l1_ratio": 0.4, "weights": np.arange(N) % 3, "standardize": True},
    "ridge": {"l1_ratio": 0},
    "l2": {"l2": 2.0, "nonnegative": True},
    "bounds": {"lower": [-np.inf, -0.1, 0.2, None, -1, -1], "upper": 0.3, "standardize": True},
    "open": {"lower": -np.inf, "upper": np.array([0.1, np.inf, -0.1, 1, 1, 1]), "weights": np.arange(N) % 3},
    "far": {"lower": -1e15, "upper": 1e30},
    "rows": {"sample_weights": np.arange(M) % 4 / 2, "offset": True, "standardize": True},
    "groups": {"groups": list("abcabc"), "weights": [1, 0, 2], "l1_ratio": 0.9},
}


def problem(rng, name, **options):
    A = rng.standard_normal((M, N)) * (rng.random((M, N)) < 0.7) * rng.uniform(0.5, 2, N)
    eta, family = A[:, :3] @ [0.8, -0.6, 0.4], FAMILIES[name]["family"]
    y = {
        "binomial": 1.0 * (rng.random(M) < expit(eta)),
        "multinomial": np.digitize(eta + rng.logistic(size=M), [-0.7, 0.7]),
        "poisson": rng.poisson(np.exp(eta)),
        "gamma": rng.gamma(2, np.exp(eta)),
        "cox": np.c_[np.ceil(3 * rng.exponential(np.exp(-eta))), rng.random(M) < 0.7],
    }.get(family, eta + 3 + rng.standard_t(3, M))
    if options.get("offset"):
        options["offset"] = rng.standard_normal((M, 3) if family == "multinomial" else M) / 3
    return {"A": A, "y": y, "intercept": family != "cox", **FAMILIES[name], **options}


def loss(fields, eta, s):
    y = fields["y"]
    match fields["family"]:
        case "gaussian":
            return s @ (y - eta) ** 2 / 2
        case "binomial":
            return s @ (np.logaddexp(0, eta) - y * eta)
        case "multinomial":
            return s @ (np.logaddexp.reduce(eta, axis=1) - eta[np.arange(M), y])
        case "poisson":
            return s @ (np.exp(eta) - y * eta + xlogy(y, y) - y)
        case "gamma":
            return s @ (y * np.exp(-eta) + eta - 1 - np.log(y))
        case "huber":
            return s @ huber(fields["delta"], y - eta)
        case "quantile":
            return s @ ((y - eta) * (fields["quantile"] - (y < eta)))
    time, is_event = y[:, 0], (y[:, 1] > 0) & (s > 0)
    tied = (time[is_event, None] == time) & is_event
    gone = np.tril(tied[:, is_event], -1).sum(axis=1) / tied.sum(axis=1) * (fields.get("ties") == "efron")
    at_risk = ((time[is_event, None] <= time) - gone[:, None] * tied) @ (s * np.exp(eta))
    return (tied @ s / tied.sum(axis=1)) @ np.log(at_risk) - (s * is_event) @ eta


def predictor(fields, x, intercept):
    return fields["A"] @ x + np.asarray(intercept if fields["intercept"] else 0) + fields.get("offset", 0)


def terms(fields, lambda_):
    """The weights of the rows; and of each coefficient the factors on |x| and x²/2, and the bounds."""
    A, s = fields["A"], fields.get("sample_weights", np.ones(M))
    mean = s @ A / s.sum() * (fields["intercept"] or fields["family"] == "cox")
    sigma = np.sqrt(s @ (A - mean) ** 2 / s.sum()) if fields.get("standardize") else np.ones(N)
    w, share = lambda_ * fields.get("weights", 1), fields.get("l1_ratio", 1)
    lower = np.array(fields.get("lower", 0 if fields.get("nonnegative") else None), float) + np.zeros(N)
    upper = fields.get("upper", np.inf) + np.zeros(N)
    ridge = (w * (1 - share) + fields.get("l2", 0)) * sigma**2
    return s, w * share * sigma, ridge, np.where(np.isnan(lower), -np.inf, lower), upper


def optimum(fields, lambda_):
    """By L-BFGS-B on x = p − q, which makes the penalty smooth."""
    s, t, r, lower, upper = terms(fields, lambda_)
    classes = 3 if fields["family"] == "multinomial" else 1

    def objective(z):
        z = z.reshape(2 * N + 1, classes).squeeze()
        p, q = z[:N], z[N:-1]
        return loss(fields, predictor(fields, p - q, z[-1]), s) + np.sum(t @ (p + q) + r @ (p - q) ** 2 / 2)

    ends = np.r_[np.maximum(np.c_[lower, upper], 0), np.maximum(np.c_[-upper, -lower], 0), [[-np.inf, np.inf]]]
    ends = np.repeat(ends, classes, axis=0)
    return minimize(objective, np.clip(0, *ends.T), method="L-BFGS-B", bounds=ends, options={"ftol": 1e-13}).fun


def quantile_optimum(fields, lambda_):
    s, t, _, lower, upper = terms(fields, lambda_)
    A, q, one = fields["A"], fields["quantile"], np.full((M, 1), float(fields["intercept"]))
    ends = [*np.maximum(np.c_[lower, upper], 0), *np.maximum(np.c_[-upper, -lower], 0), *[(0, None)] * (2 * M + 2)]
    rows, cost = np.c_[A, -A, np.eye(M), -np.eye(M), one, -one], np.r_[t, t, q * s, (1 - q) * s, 0, 0]
    return linprog(cost, A_eq=rows, b_eq=fields["y"] - fields.get("offset", 0), bounds=ends).fun


def certified(result):
    certificate = result.verify()
    assert certificate.objective == pytest.approx(result.objective, rel=1e-8)
    assert certificate.dual_objective == pytest.approx(result.dual_objective, rel=1e-7)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("name", FAMILIES)
def test_every_option_is_certified_and_optimal(client, rng, name, options):
    fields = problem(rng, name, **OPTIONS[options])
    result = client.lasso(**fields, lambda_=1.5)
    certified(result)
    certified(client.lasso_path(**{**fields, "A": sp.csr_array(fields["A"])}, count=4, min_ratio=0.05))
    if name in SMOOTH and "groups" not in fields:
        assert result.objective == pytest.approx(optimum(fields, 1.5), rel=2e-6)
    elif not fields.keys() & {"groups", "l1_ratio", "l2"}:
        assert result.objective == pytest.approx(quantile_optimum(fields, 1.5), rel=2e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_forgery_is_caught(client, rng, name):
    fields = problem(rng, name, **OPTIONS["rows"])
    result = client.lasso(**fields, lambda_=1.5)
    refused(result, x=0.9 * result.x)
    refused(result, dual=0.9 * result["dual"])
    refused(result, dual=result["dual"] + 0.01)
    refused(result, problem={"offset": None})
    refused(result, problem={"upper": result.x.max() / 2})
    # The answer for a larger λ has no gap, if the condition on Aᵀθ is overlooked.
    refused(client.lasso(**fields, lambda_=1e3), problem={"lambda": 1.5})
    if fields["intercept"]:
        with pytest.raises(VerificationError):
            replace(result, summary={"intercept": 0.5 * np.array(result.summary["intercept"]) + 0.1}).verify()
    path = client.lasso_path(**fields, count=3, min_ratio=0.1)
    refused(path, x=path.x * [1, 0.8, 1])


@pytest.mark.parametrize(("name", "field", "value"), [("huber", "delta", 0.5), ("quantile", "quantile", 0.4)])
def test_a_dual_point_outside_the_domain_of_the_loss_proves_nothing(client, rng, name, field, value):
    refused(client.lasso(**problem(rng, name), lambda_=1.5), match="gap is inf", problem={field: value})


@pytest.mark.parametrize("name", FAMILIES)
def test_refit_is_the_unpenalised_fit_on_the_support(client, rng, name):
    fields = problem(rng, name, upper=0.5)
    result = client.lasso(**fields, lambda_ratio=0.5, refit=True)
    refit, is_used = sp.csc_array(result["refit"].reshape(N, -1)).toarray().reshape(result.x.shape), result.x != 0
    assert is_used.any() and not refit[~is_used].any() and refit.max() <= 0.5
    reached = loss(fields, predictor(fields, refit, result.summary.get("refit_intercept")), np.ones(M))
    if name == "multinomial":
        assert reached < loss(fields, predictor(fields, result.x, result.summary["intercept"]), np.ones(M))
    else:
        support = {**fields, "lower": np.where(is_used, -np.inf, 0), "upper": 0.5 * is_used}
        assert reached == pytest.approx((optimum if name in SMOOTH else quantile_optimum)(support, 0), rel=1e-5)


def held_out(fields, measure, eta, is_held):
    y, family = fields["y"], fields["family"]
    if measure == "deviance" and family == "cox":
        return 2 * (loss(fields, eta, np.ones(M)) - loss(fields, eta, 1.0 * ~is_held)) / is_held.sum()
    if measure == "deviance":
        return 2 * loss(fields, eta, 1.0 * is_held) / is_held.sum()
    y, eta = y[is_held], eta[is_held]
    if measure == "auc":
        return mannwhitneyu(eta[y == 1], eta[y == 0]).statistic / (y.sum() * (1 - y).sum())
    if measure == "class":
        return np.mean((eta > 0 if family == "binomial" else eta.argmax(axis=1)) != y)
    mean = {"binomial": expit, "poisson": np.exp}.get(family, np.asarray)(eta)
    return np.mean(abs(y - mean) ** (2 if measure == "mse" else 1))


MEASURES = [("binomial", "auc"), ("binomial", "class"), ("multinomial", "class"), ("binomial", "mse")]
MEASURES += [("poisson", "mae"), ("gaussian", "mae"), *((name, "deviance") for name in SMOOTH)]


@pytest.mark.parametrize(("name", "measure"), MEASURES)
def test_folds_measure_fits_that_never_saw_their_rows(client, rng, name, measure):
    fields, grid = problem(rng, name), {"lambdas": [3.0, 1.0], "tolerance": 1e-10}
    result = client.lasso_path(**fields, **grid, folds=3, measure=measure)
    curves = []
    for is_held in result["fold"] == np.arange(3)[:, None]:
        fit = client.lasso_path(**fields, **grid, sample_weights=~is_held / np.mean(~is_held))
        intercepts = fit.summary.get("intercept", [0, 0])
        etas = [predictor(fields, fit.x[..., k], intercepts[k]) for k in range(2)]
        curves.append([held_out(fields, measure, eta, is_held) for eta in etas])
    assert result["cv_error"] == pytest.approx(np.mean(curves, axis=0), rel=1e-3)
    assert result["cv_standard_error"] == pytest.approx(np.std(curves, axis=0, ddof=1) / np.sqrt(3), rel=1e-2)
    assert result.summary["index_best"] == (np.argmax if measure == "auc" else np.argmin)(result["cv_error"])
    if fields["family"] in ("binomial", "multinomial", "cox"):
        counts = pd.crosstab(result["fold"], fields["y"].reshape(M, -1)[:, -1])
        assert (counts.max() - counts.min()).max() <= 1


@pytest.mark.parametrize("penalty", ["mcp", "scad"])
@pytest.mark.parametrize("name", ["gaussian", "binomial"])
def test_a_concave_penalty_is_stationary_and_has_no_certificate(client, rng, name, penalty):
    fields, t, gamma = problem(rng, name), 2.0, 8.0
    result = client.lasso(**fields, lambda_=t, penalty=penalty, concavity=gamma, tolerance=1e-9)
    with pytest.raises(CannotVerify, match=f"{penalty} is not convex"):
        result.verify()
    A, x, eta = fields["A"], result.x, predictor(fields, result.x, result.summary["intercept"])
    pull, size = A.T @ (fields["y"] - (expit(eta) if name == "binomial" else eta)), M * A.var(axis=0) * abs(x)
    slope = np.clip(t - size / gamma if penalty == "mcp" else (gamma * t - size) / (gamma - 1), 0, t)
    assert (slope < t).any() and (abs(pull) <= slope + 1e-3).all()
    assert pull[x != 0] == pytest.approx((slope * np.sign(x))[x != 0], abs=1e-3)


def test_labels_and_names(client, rng):
    fields = problem(rng, "multinomial")
    A, names = pd.DataFrame(fields["A"], columns=list("uvwxyz")), np.array(["pear", "apple", "fig"])
    y, fields = pd.Series(names[fields["y"]]), {"family": "multinomial", "intercept": True}
    path = client.lasso_path(A, y.astype("category"), [2.0, 1.0], **fields)
    result = client.lasso(A, y.to_frame(), 1.0, **fields)
    for each in (path, result, fetched(client, result)):
        certified(each)
        assert each.summary["classes"] == ["apple", "fig", "pear"]
    pd.testing.assert_frame_equal(path.to_pandas()[1.0], result.to_pandas(), atol=1e-2)
    assert list(result.to_pandas().index) == list("uvwxyz")
    shares = softmax(A.to_numpy() @ result.x + result.summary["intercept"], axis=1)
    assert shares.mean(axis=0) == pytest.approx(y.value_counts(normalize=True).sort_index(), abs=1e-3)

    is_fig = y == "fig"
    for labels in (is_fig, np.where(is_fig, "yes", "no"), list(np.where(is_fig, 1, -1)), is_fig + 1):
        result = client.lasso(A, labels, 1.0, family="binomial", intercept=True)
        certified(result)
        assert result.summary["intercept"] < 0
    certified(client.lasso(A, rng.random(M), 0.2, family="binomial", intercept=True))


@pytest.mark.parametrize("name", FAMILIES)
def test_units_do_not_matter(client, rng, name):
    fields = problem(rng, name, standardize=True)
    wild = np.c_[fields["A"] * [1e9, 1e-9, 1e3, 1, 1, 1] + [0, 0, 1.7e9, 0, 0, 0], np.full(M, 0.3)]
    plain = client.lasso(**fields, lambda_=1.5)
    for A in (wild, sp.csc_array(wild)):
        result = client.lasso(**{**fields, "A": A}, lambda_=1.5)
        certified(result)
        assert result.objective == pytest.approx(plain.objective, rel=2e-6)


def test_hard_data(client, rng):
    A = rng.standard_normal((M, N))
    path = client.lasso_path(A, A[:, 0] > 0, family="binomial", intercept=True, count=30, min_ratio=1e-8)
    assert len(path["lambdas"]) < 30 and path.warnings
    certified(path)
    for family in ("poisson", "binomial"):
        result = client.lasso(A, np.zeros(M), 1.0, family=family, intercept=True)
        assert result.warnings and result.verify().objective < 1e-300
    certified(client.lasso(A, rng.poisson(1e9 * np.exp(A[:, 0])), 1.0, family="poisson", intercept=True))
    with pytest.raises(ApiError, match="17") as refusal:
        client.lasso(A, np.where(np.arange(M) == 17, -1, 2), 1.0, family="poisson")
    assert refusal.value.field == "problem.y"
