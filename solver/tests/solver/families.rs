//! Each family against its loss as the manual writes it, differentiated numerically.

use nalgebra::{DMatrix, DVector};
use pursuit_solver::{Array, Error, Problem, Solution, Status, Value};
use serde_json::{Value as Json, json};

use crate::support::{Random, assert_close, converged, precise, settings};

const M: usize = 60;
const N: usize = 8;
const FAMILIES: [&str; 8] = ["gaussian", "binomial", "multinomial", "poisson", "gamma", "cox", "efron", "huber"];

struct Case {
    name: &'static str,
    a: DMatrix<f64>,
    y: Vec<f64>,
    events: Vec<f64>,
    weights: Vec<f64>,
    offset: DMatrix<f64>,
}

impl Case {
    fn new(name: &'static str, seed: u64) -> Self {
        let mut random = Random::new(seed, false);
        let a = random.matrix(M, N).map(|value| if value.re.abs() < 0.4 { 0.0 } else { value.re + 0.5 });
        let mut draw = |i: usize| {
            let eta = 0.8 * a[(i, 0)] - 0.6 * a[(i, 1)] + 0.7 * random.gaussian().re;
            match name {
                "binomial" => f64::from(eta > 0.0),
                "multinomial" => f64::from(eta > -0.5) + f64::from(eta > 0.5),
                "poisson" => eta.exp().floor(),
                "gamma" => eta.exp(),
                "cox" | "efron" => (3.0 * (-eta).exp()).ceil(),
                _ => 3.0 * eta,
            }
        };
        let y = (0..M).map(&mut draw).collect();
        let events = (0..M).map(|_| f64::from(random.uniform() < 0.7)).collect();
        let weights = (0..M).map(|i| if i % 17 == 3 { 0.0 } else { 0.2 + random.uniform() }).collect();
        let offset = random.matrix(M, if name == "multinomial" { 3 } else { 1 }).map(|value| 0.2 * value.re);
        Self { name, a, y, events, weights, offset }
    }

    fn is_cox(&self) -> bool {
        matches!(self.name, "cox" | "efron")
    }

    fn problem(&self, kind: &str, more: Json) -> Problem {
        let rows = |a: &DMatrix<f64>| Vec::from_iter(a.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
        let mut all = json!({"kind": kind, "family": self.name, "A": rows(&self.a), "y": self.y, "intercept": true});
        (all["sample_weights"], all["offset"]) = (json!(self.weights), json!(rows(&self.offset)));
        if self.is_cox() {
            all["y"] = self.y.iter().zip(&self.events).map(|pair| json!(pair)).collect();
            (all["family"], all["intercept"]) = (json!("cox"), json!(false));
            all["ties"] = json!(if self.name == "efron" { "efron" } else { "breslow" });
        }
        more.as_object().unwrap().iter().for_each(|(name, value)| all[name] = value.clone());
        Problem::from_json(&all).unwrap()
    }

    /// `A` in blocks of rows, dense and sparse.
    fn stack(&self) -> Value {
        let (top, rest) =
            (self.a.rows(0, 25).into_owned(), (0..(M - 25) * N).map(|k| (k / N, k % N, self.a[(25 + k / N, k % N)])));
        let rest = Array::from_triplets([M - 25, N], rest.filter(|entry| entry.2 != 0.0)).unwrap();
        let parts = Value::List(vec![top.into(), rest.into()]);
        Value::Object([("operator".into(), "vstack".into()), ("of".into(), parts)].into())
    }

    fn loss(&self, x: &DMatrix<f64>, intercepts: &[f64]) -> f64 {
        let mut eta = &self.a * x + &self.offset;
        intercepts.iter().enumerate().for_each(|(k, &b)| eta.column_mut(k).add_scalar_mut(b));
        let risk = |keeps: &dyn Fn(usize) -> bool| -> f64 {
            (0..M).filter(|&l| keeps(l)).map(|l| self.weights[l] * eta[l].exp()).sum()
        };
        let row = |i: usize| match (self.name, self.y[i], eta[i]) {
            ("binomial", y, eta) => (1.0 + eta.exp()).ln() - y * eta,
            ("multinomial", y, _) => eta.row(i).map(f64::exp).sum().ln() - eta[(i, y as usize)],
            ("poisson", y, eta) => eta.exp() - y * eta + if y > 0.0 { y * y.ln() - y } else { 0.0 },
            ("gamma", y, eta) => y * (-eta).exp() + eta - 1.0 - y.ln(),
            ("cox", y, eta) => self.events[i] * (risk(&|l| self.y[l] >= y).ln() - eta),
            ("efron", y, eta) => {
                let is_tied = |l: usize| self.y[l] == y && self.events[l] * self.weights[l] > 0.0;
                let (count, all, tied) =
                    ((0..M).filter(|&l| is_tied(l)).count(), risk(&|l| self.y[l] >= y), risk(&is_tied));
                let mean: f64 = (0..count).map(|j| (all - j as f64 / count as f64 * tied).ln() / count as f64).sum();
                self.events[i] * (mean - eta)
            }
            ("huber", y, eta) if (y - eta).abs() > 1.0 => (y - eta).abs() - 0.5,
            ("quantile", y, eta) => (0.3 * (y - eta)).max(-0.7 * (y - eta)),
            (_, y, eta) => 0.5 * (y - eta).powi(2),
        };
        (0..M).filter(|&i| self.weights[i] > 0.0).map(|i| self.weights[i] * row(i)).sum()
    }

    /// The objective is the one reported, and no coefficient or intercept can lower it by a small move.
    fn assert_optimal(&self, solution: &Solution, penalty: impl Fn(&DMatrix<f64>) -> f64) {
        let x = solution.output("x").unwrap().to_matrix().unwrap();
        let intercepts = numbers(&solution.summary["intercept"]);
        let objective = |x: &DMatrix<f64>, intercepts: &[f64]| self.loss(x, intercepts) + penalty(x);
        let least = objective(&x, &intercepts);
        assert_close(solution.objective, least, 1e-10);
        for (at, step) in (0..x.len() + intercepts.len()).flat_map(|at| [(at, 1e-4), (at, -1e-4)]) {
            let (mut x, mut intercepts) = (x.clone(), intercepts.clone());
            *x.iter_mut().chain(&mut intercepts).nth(at).unwrap() += step;
            let rise = objective(&x, &intercepts) - least;
            assert!(rise > -1e-8, "{}: moving {at} by {step} gains {rise}", self.name);
        }
    }
}

fn numbers(value: &Json) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![value.as_f64().unwrap()], |list| list.iter().flat_map(numbers).collect())
}

fn vector(solution: &Solution, name: &str) -> DVector<f64> {
    solution.output(name).unwrap().to_vector().unwrap()
}

fn l1(x: &DMatrix<f64>) -> f64 {
    x.abs().sum()
}

#[test]
fn every_family_meets_its_optimality_conditions_under_every_penalty() {
    for name in FAMILIES.into_iter().chain(["quantile"]) {
        let case = Case::new(name, 1);
        let check = |mut more: Json, penalty: &dyn Fn(&DMatrix<f64>) -> f64| {
            more["lambda"] = json!(1.5);
            more["quantile"] = json!((name == "quantile").then_some(0.3));
            let problem = case.problem("lasso", more);
            let sparse = Array::from_triplets(
                [M, N],
                (0..M * N).map(|k| (k % M, k / M, case.a[k])).filter(|entry| entry.2 != 0.0),
            );
            let mut ways = vec![(problem.clone(), "auto"), (problem.clone().with("A", sparse.unwrap()), "auto")];
            if !case.is_cox() && name != "quantile" {
                ways.extend([(problem.clone().with("A", case.stack()), "cd"), (problem.clone(), "consensus_admm")]);
            } else if name == "quantile" {
                // A rounded kink does not always give ten digits.
                let in_blocks = converged(&problem.clone().with("A", case.stack()), &settings("cd"));
                assert_close(in_blocks.objective, converged(&problem, &precise("auto", 1e-10)).objective, 1.01e-6);
            }
            for (problem, method) in ways {
                let solution = converged(&problem, &precise(method, 1e-10));
                assert_eq!(solution.summary.contains_key("blocks"), method != "auto");
                assert!(solution.gap.unwrap() > -1e-11 * solution.objective, "{name}: {:?}", solution.gap);
                case.assert_optimal(&solution, penalty);
            }
        };
        let within = |x: &DMatrix<f64>, lower: f64, upper: f64| {
            if x.min() < lower || x.max() > upper { f64::INFINITY } else { 0.0 }
        };
        let pairs = |x: &DMatrix<f64>| (0..N / 2).map(|g| x.rows(2 * g, 2).norm()).sum::<f64>();
        let groups = json!([0, 0, 1, 1, 2, 2, 3, 3]);
        check(json!({}), &|x| 1.5 * l1(x));
        check(json!({"l2": 2}), &|x| 1.5 * l1(x) + x.norm_squared());
        check(json!({"l1_ratio": 0.4}), &|x| 1.5 * (0.4 * l1(x) + 0.3 * x.norm_squared()));
        check(json!({"l1_ratio": 0}), &|x| 0.75 * x.norm_squared());
        check(json!({"weights": [0, 2, 1, 1, 1, 1, 1, 1]}), &|x| {
            1.5 * (l1(x) - x.row(0).abs().sum() + x.row(1).abs().sum())
        });
        check(json!({"lower": -0.1, "upper": 0.3}), &|x| 1.5 * l1(x) + within(x, -0.1, 0.3));
        check(json!({"lower": 0.05}), &|x| 1.5 * l1(x) + within(x, 0.05, f64::MAX));
        check(json!({"nonnegative": true}), &|x| 1.5 * l1(x) + within(x, 0.0, f64::MAX));
        check(json!({"groups": groups}), &|x| 1.5 * pairs(x));
        check(json!({"groups": groups, "nonnegative": true}), &|x| 1.5 * pairs(x) + within(x, 0.0, f64::MAX));
    }
}

#[test]
fn the_dual_value_is_below_the_optimum_from_the_first_step() {
    for name in FAMILIES {
        let problem = Case::new(name, 2).problem("lasso", json!({"lambda": 0.3}));
        let optimum = converged(&problem, &precise("auto", 1e-12)).objective;
        for steps in 1..5 {
            let mut settings = precise("cd", 1e-12);
            settings.max_iterations = steps;
            let dual = problem.solve(&settings).unwrap().dual_objective.unwrap();
            assert!(dual <= optimum * (1.0 + 1e-12), "{name} after {steps}: {dual} > {optimum}");
        }
    }
}

#[test]
fn a_path_starts_at_zero_and_agrees_with_single_fits() {
    for name in FAMILIES.into_iter().chain(["quantile"]) {
        let case = Case::new(name, 3);
        let path = converged(&case.problem("lasso_path", json!({"count": 6, "min_ratio": 0.02})), &settings("auto"));
        let nonzeros = numbers(&path.summary["nonzeros"]);
        assert!((nonzeros[0] == 0.0 || name == "quantile") && nonzeros[1] > 0.0, "{name}: {nonzeros:?}");
        let single =
            |&lambda: &f64| converged(&case.problem("lasso", json!({"lambda": lambda})), &settings("auto")).objective;
        assert_close(path.objective, vector(&path, "lambdas").iter().map(single).sum(), 2e-6);
    }
}

#[test]
fn standardised_fits_ignore_the_units_and_origins_of_columns() {
    for name in FAMILIES {
        let mut case = Case::new(name, 4);
        let solve = |case: &Case| {
            converged(&case.problem("lasso", json!({"lambda": 1, "standardize": true})), &settings("auto"))
        };
        let before = solve(&case).objective;
        case.a.column_mut(0).scale_mut(1e-7);
        case.a.column_mut(1).apply(|value| *value = 1.7e9 + 1e4 * *value);
        assert_close(solve(&case).objective, before, 2e-6);
    }
}

#[test]
fn a_refit_is_the_unpenalised_fit_on_the_support() {
    for name in ["binomial", "poisson", "cox"] {
        let case = Case::new(name, 5);
        let fit = converged(&case.problem("lasso", json!({"lambda_ratio": 0.4, "refit": true})), &settings("auto"));
        let (x, refit) = (vector(&fit, "x"), vector(&fit, "refit"));
        let side = |sign: f64| Vec::from_iter(x.iter().map(|&x| if x == 0.0 { 0.0 } else { sign * 1e3 }));
        let held = case.problem("lasso", json!({"lambda": 0, "lower": side(-1.0), "upper": side(1.0)}));
        assert!(
            (vector(&converged(&held, &precise("auto", 1e-10)), "x") - &refit).amax() < 1e-4 && refit != x,
            "{name}"
        );
    }
}

#[test]
fn concave_penalties_give_the_known_thresholding_rules() {
    let solve = |penalty: &str| {
        let problem = json!({"kind": "lasso", "A": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]],
            "y": [0.5, 1.5, -2.5, 5], "lambda": 1, "penalty": penalty, "concavity": 3});
        let solution = converged(&Problem::from_json(&problem).unwrap(), &precise("auto", 1e-10));
        assert!(solution.dual_objective.is_none() && solution.output("dual").is_none());
        (vector(&solution, "x"), solution.objective)
    };
    let (mcp, objective) = solve("mcp");
    assert!((mcp - DVector::from_vec(vec![0.0, 0.75, -2.25, 5.0])).amax() < 1e-8);
    assert_close(objective, 0.5 * (0.25 + 0.5625 + 0.0625) + 3.0 - (0.5625 + 5.0625) / 6.0 + 1.5, 1e-9);
    assert!((solve("scad").0 - DVector::from_vec(vec![0.0, 0.5, -2.0, 5.0])).amax() < 1e-8);
}

#[test]
fn folds_give_the_held_out_deviance() {
    for name in ["binomial", "poisson", "multinomial", "cox"] {
        let (case, labels) = (Case::new(name, 6), Vec::from_iter((0..M).map(|i| i % 3)));
        let path =
            converged(&case.problem("lasso_path", json!({"lambdas": [2], "folds": labels})), &precise("auto", 1e-11));
        let part = |fold: usize, is_own: bool| {
            let weights = (0..M).map(|i| if (i % 3 == fold) == is_own { case.weights[i] } else { 0.0 });
            Case { weights: weights.collect(), ..Case::new(name, 6) }
        };
        let deviance = |fold: usize| {
            let (own, rest, total) =
                (part(fold, true), part(fold, false), |case: &Case| case.weights.iter().sum::<f64>());
            let lambda = 2.0 * total(&rest) / total(&case);
            let fit = converged(&rest.problem("lasso", json!({"lambda": lambda})), &precise("auto", 1e-11));
            let (x, b) = (fit.output("x").unwrap().to_matrix().unwrap(), numbers(&fit.summary["intercept"]));
            2.0 * (case.loss(&x, &b) - rest.loss(&x, &b)) / total(&own)
        };
        assert_close(vector(&path, "cv_error")[0], (0..3).map(deviance).sum::<f64>() / 3.0, 1e-5);
    }
}

#[test]
fn hard_data_ends_in_an_answer_and_a_warning() {
    let solve = |problem: Json| Problem::from_json(&problem).unwrap().solve(&settings("auto")).unwrap();
    let a = json!([[1, 0.3], [2, -1], [3, 0.5], [4, 0.1], [5, 2], [6, -0.4]]);
    let path = |family: &str, y: Json, folds: Json| {
        let solution =
            solve(json!({"kind": "lasso_path", "family": family, "A": a, "y": y, "intercept": true, "folds": folds}));
        assert_eq!(solution.status, Status::Converged, "{family}: {:?}", solution.warnings);
        solution
    };
    let separable = path("binomial", json!(["no", "no", "no", "yes", "yes", "yes"]), json!(3));
    assert!(vector(&separable, "lambdas").len() < 100 && separable.warnings[0].contains("separate"));
    assert_eq!(separable.summary["classes"], json!(["no", "yes"]));
    assert!(path("poisson", json!([0, 0, 0, 0, 0, 0]), Json::Null).warnings[0].contains("no finite optimum"));
    let rare = path("multinomial", json!([7, 8, 7, 8, 9, 7]), json!([0, 0, 1, 1, 2, 2]));
    assert!(vector(&rare, "cv_error").iter().all(|error| error.is_finite()));
    assert_eq!(rare.output("x").unwrap().shape()[..2], [2, 3]);
    let huge =
        solve(json!({"kind": "lasso", "family": "poisson", "A": a, "y": [1, 0, 3e9, 2e12, 5e14, 1e15], "lambda": 1e9}));
    assert_eq!(huge.status, Status::Converged);
}

#[test]
fn an_outcome_outside_the_family_is_refused_by_its_row() {
    let refusals = [
        ("poisson", json!([1, -2, 3]), "row 1"),
        ("gamma", json!([1, 2, 0]), "row 2"),
        ("binomial", json!([0, 1, 2]), "row 2"),
        ("binomial", json!(["a", "c", "b"]), "row 1"),
        ("cox", json!([[1, 1], [2, 2], [3, 0]]), "row 1"),
    ];
    for (family, y, place) in refusals {
        let problem = json!({"kind": "lasso", "family": family, "A": [[1], [2], [3]], "y": y, "lambda": 1});
        let error = Problem::from_json(&problem).unwrap().solve(&settings("auto")).unwrap_err();
        assert!(matches!(error, Error::Invalid { .. }) && error.to_string().contains(place), "{error}");
    }
}

#[test]
fn a_quantile_of_many_rows_is_certified_from_few() {
    let (m, mut random) = (30_000, Random::new(9, false));
    let a = random.matrix(m, 3).map(|value| value.re.exp());
    let y = Vec::from_iter((0..m).map(|i| 2.0 * a[(i, 0)] + a[(i, 1)] * random.gaussian().re));
    let problem = Problem::new("lasso").with("A", a.clone()).with("y", y.clone()).with("intercept", true);
    let fit = converged(&problem.with("family", "quantile").with("quantile", 0.8).with("lambda", 5), &settings("auto"));
    let (x, dual, y) = (vector(&fit, "x"), vector(&fit, "dual"), DVector::from_vec(y));
    let residual = (&y - &a * &x).add_scalar(-numbers(&fit.summary["intercept"])[0]);
    assert!(fit.iterations < 6 && dual.max() <= 0.8 + 1e-12 && dual.min() >= -0.2 - 1e-12 && dual.sum().abs() < 1e-8);
    assert!(a.tr_mul(&dual).amax() <= 5.0 + 1e-8);
    assert_close(residual.map(|r| (0.8 * r).max(-0.2 * r)).sum() + 5.0 * x.abs().sum(), dual.dot(&y), 1e-6);
}

#[test]
fn a_quantile_path_sifts_its_rows_from_the_last_point_even_among_ties() {
    let (m, mut random) = (600, Random::new(4, false));
    let a = random.matrix(m, 4).map(|value| value.re);
    let smooth = Vec::from_iter((0..m).map(|i| a[(i, 0)] - 2.0 * a[(i, 1)] + random.gaussian().re));
    for (a, y) in [(a.clone(), smooth.clone()), (a.map(f64::round), smooth.iter().map(|y| y.round()).collect())] {
        let problem = |kind| Problem::new(kind).with("A", a.clone()).with("y", y.clone()).with("family", "quantile");
        let path = converged(&problem("lasso_path").with("count", 20).with("intercept", true), &settings("auto"));
        let single = |&lambda: &f64| {
            converged(&problem("lasso").with("lambda", lambda).with("intercept", true), &settings("auto"))
        };
        let singles = Vec::from_iter(vector(&path, "lambdas").iter().map(single));
        assert_close(path.objective, singles.iter().map(|fit| fit.objective).sum(), 2e-6);
        assert!(path.iterations < singles.iter().map(|fit| fit.iterations).sum());
    }
}

#[test]
fn a_path_on_blocks_is_the_path_on_the_whole() {
    for name in ["gaussian", "multinomial", "poisson"] {
        let case = Case::new(name, 5);
        let problem = case.problem("lasso_path", json!({"count": 10, "min_ratio": 0.01, "standardize": true}));
        let solve = |problem: &Problem| converged(problem, &precise("auto", 1e-10));
        let (whole, in_blocks) = (solve(&problem), solve(&problem.clone().with("A", case.stack())));
        assert_eq!(in_blocks.summary["blocks"], 2);
        assert_close(in_blocks.objective, whole.objective, 1e-7);
        for output in ["lambdas", "dual"] {
            let [got, want] = [&in_blocks, &whole].map(|solution| solution.output(output).unwrap());
            assert_eq!(got.shape(), want.shape());
            assert!((got.to_matrix().unwrap() - want.to_matrix().unwrap()).amax() < 1e-3, "{name}: {output}");
        }
    }
}

#[test]
fn more_coefficients_than_one_hessian_holds_take_turns_within_a_budget() {
    let (m, n, mut random) = (3000, 2500, fastrand::Rng::with_seed(3));
    let mut part = || {
        let entries = Vec::from_iter((0..3 * m).map(|k| (k / 3, random.usize(..n), random.f64() - 0.5)));
        Value::from(Array::from_triplets([m, n], entries).unwrap())
    };
    let stack =
        Value::Object([("operator".into(), "vstack".into()), ("of".into(), Value::List(vec![part(), part()]))].into());
    let y = Vec::from_iter((0..2 * m).map(|i| (i as f64).sin()));
    let problem = Problem::new("lasso").with("A", stack).with("y", y).with("lambda", 1e-3).with("l2", 1.0);
    let mut lean = settings("auto");
    lean.memory_budget = Some(1 << 10);
    let (whole, in_blocks) = (converged(&problem, &settings("auto")), converged(&problem, &lean));
    assert!(!whole.summary.contains_key("blocks") && in_blocks.summary["nonzeros"].as_u64() > Some(2048));
    assert_close(in_blocks.objective, whole.objective, 2e-6);
}
