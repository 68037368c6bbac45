//! Survival times: minus the log partial likelihood, `Σₖ dₖ·log Σ_{i∈Rₖ} sᵢ·exp ηᵢ − Σ sᵢδᵢηᵢ`.
//!
//! `dₖ` is the weight of the events at the `k`-th time, and `Rₖ` the rows still at risk. Efron's rule for `c` tied
//! events is the same sum, once each of their rows is cut into `c` pieces that leave one after another.

use std::ops::Range;
use std::sync::Arc;

use super::{Family, Likelihood, Loss, ROUNDING, entropy};
use crate::function::{Curvature, Shared};
use crate::linalg::vector;

#[derive(Clone, Copy, PartialEq)]
pub enum Ties {
    Breslow,
    Efron,
}

pub struct Cox {
    times: Vec<f64>,
    events: Vec<bool>,
    ties: Ties,
    /// From the latest time to the earliest, with the censored rows of a time before its events.
    order: Arc<[usize]>,
}

impl Cox {
    pub fn new(times: Vec<f64>, events: Vec<bool>, ties: Ties) -> Self {
        let mut order = Vec::from_iter(0..times.len());
        order.sort_by(|&i, &j| (times[j] + 0.0).total_cmp(&(times[i] + 0.0)).then(events[i].cmp(&events[j])));
        Self { times, events, ties, order: order.into() }
    }
}

impl Family for Cox {
    fn loss(self: Arc<Self>, weights: &[f64]) -> Shared<f64> {
        let (mut times, mut start, mut end) = (Vec::new(), 0, 0);
        for rows in self.order.chunk_by(|&i, &j| self.times[i] == self.times[j]) {
            end += rows.len();
            let events = &rows[rows.partition_point(|&i| !self.events[i])..];
            let count = events.iter().filter(|&&i| weights[i] > 0.0).count();
            if count > 0 {
                let pieces = if self.ties == Ties::Efron { count } else { 1 };
                let each = events.iter().map(|&i| weights[i]).sum::<f64>() / pieces as f64;
                times.push(EventTime { joining: start..end, tied: end - events.len()..end, pieces, each });
                start = end;
            }
        }
        let weights = self.order.iter().map(|&i| weights[i]).collect();
        Arc::new(Loss(PartialLikelihood { order: self.order.clone(), weights, times, at_risk: start }))
    }

    fn intercepts(&self, _: &[f64], _: &[f64]) -> Vec<f64> {
        vec![0.0]
    }

    fn means(&self, _: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        None
    }

    fn is_relative(&self) -> bool {
        true
    }

    fn stratum(&self, i: usize) -> usize {
        usize::from(self.events[i])
    }
}

/// Its ranges are places in the order.
struct EventTime {
    /// The rows at risk now and at no later event.
    joining: Range<usize>,
    tied: Range<usize>,
    pieces: usize,
    /// The weight of the events in a piece.
    each: f64,
}

struct PartialLikelihood {
    order: Arc<[usize]>,
    /// By place in the order.
    weights: Vec<f64>,
    /// The latest first.
    times: Vec<EventTime>,
    /// The rows after these left before the first event.
    at_risk: usize,
}

/// The partial likelihood at a point.
struct Risks {
    value: f64,
    /// By place: `s·exp η` over the largest `exp η` in the row's last risk set, so that no sum overflows or vanishes.
    relative: Vec<f64>,
    /// By event time: what takes the later time's sums to its own scale.
    decays: Vec<f64>,
    /// By place: the expected events `μ`.
    expected: Vec<f64>,
}

impl PartialLikelihood {
    fn risks(&self, eta: &[f64]) -> Risks {
        let (mut value, mut later, mut top) = (0.0, 0.0, f64::MIN);
        let (mut relative, mut decays, mut hazards) = (vec![0.0; self.at_risk], Vec::new(), Vec::new());
        for time in &self.times {
            let joining = || time.joining.clone().filter(|&l| self.weights[l] > 0.0).map(|l| (l, eta[self.order[l]]));
            let highest = joining().map(|(_, eta)| eta).fold(top, f64::max);
            let decay = if highest > top { (std::mem::replace(&mut top, highest) - highest).exp() } else { 1.0 };
            joining().for_each(|(l, eta)| relative[l] = self.weights[l] * (eta - top).exp());
            later = decay * later + relative[time.joining.start..time.tied.start].iter().sum::<f64>();
            let (tied, mut hazard) = (relative[time.tied.clone()].iter().sum::<f64>(), [0.0; 2]);
            for left in (1..=time.pieces).map(|left| left as f64 / time.pieces as f64) {
                let sum = later + left * tied;
                value += time.each * sum.ln();
                hazard = [hazard[0] + time.each / sum, hazard[1] + left * time.each / sum];
            }
            value -= time.tied.clone().map(|l| self.weights[l] * (eta[self.order[l]] - top)).sum::<f64>();
            later += tied;
            decays.push(decay);
            hazards.push(hazard);
        }
        let (mut expected, mut earlier) = (relative.clone(), 0.0);
        for ((time, [whole, of_tied]), decay) in self.times.iter().zip(hazards).zip(&decays).rev() {
            expected[time.joining.start..time.tied.start].iter_mut().for_each(|risk| *risk *= earlier + whole);
            expected[time.tied.clone()].iter_mut().for_each(|risk| *risk *= earlier + of_tied);
            earlier = decay * (earlier + whole);
        }
        Risks { value, relative, decays, expected }
    }
}

impl Likelihood for PartialLikelihood {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let Risks { value, expected, .. } = self.risks(eta);
        if !gradient.is_empty() {
            gradient.fill(0.0);
            self.order.iter().zip(expected).for_each(|(&i, expected)| gradient[i] = expected);
            let events = self.times.iter().flat_map(|time| time.tied.clone());
            events.for_each(|l| gradient[self.order[l]] -= self.weights[l]);
        }
        value
    }

    /// Exact under Breslow's rule, and close under Efron's.
    fn curvature(&self, eta: &[f64], _: Option<&[f64]>, damping: f64) -> Curvature {
        let Risks { relative, decays, expected, .. } = self.risks(eta);
        let (mut shares, mut roots, mut sum) = (vec![0.0; eta.len()], vec![0.0; eta.len()], 0.0);
        let first = self.weights.iter().position(|&s| s > 0.0);
        for (time, decay) in self.times.iter().zip(decays) {
            sum *= decay;
            for l in time.joining.clone().filter(|&l| self.weights[l] > 0.0) {
                // The loss is straight in a row whose events are far from those expected of it.
                let surprise = (expected[l] - if l >= time.tied.start { self.weights[l] } else { 0.0 }).abs();
                let (share, rest) = if sum > 0.0 { (relative[l], sum) } else { (1.0, 0.0) };
                let floor = if Some(l) == first { 0.0 } else { damping * surprise };
                (shares[l], roots[l]) =
                    (share / (share + rest), (expected[l] * rest / (share + rest)).max(floor).sqrt());
                sum += relative[l];
            }
        }
        Curvature::RiskSets { order: self.order.clone(), shares, roots }
    }

    /// `Σ μᵢ·log(μᵢ/sᵢ) − Σₖ φ(Tₖ, dₖ)`, where `μ = sδ + u ≥ 0` and `Tₖ = Σ_{i∈Rₖ} uᵢ ≥ 0`, which is 0 at the first event.
    fn conjugate(&self, u: &[f64], scale: f64) -> f64 {
        let (u, mut value, mut carried) = (Vec::from_iter(self.order.iter().map(|&i| scale * u[i])), 0.0, 0.0);
        let rounding = 100.0 * ROUNDING * vector::norm_l1(&u);
        for time in &self.times {
            let mut tied = 0.0;
            for l in time.joining.clone() {
                let (s, is_event) = (self.weights[l], l >= time.tied.start);
                let expected = u[l] + if is_event { s } else { 0.0 };
                value += match () {
                    () if s > 0.0 => s * entropy(expected / s, ROUNDING),
                    () if expected == 0.0 => 0.0,
                    () => f64::INFINITY,
                };
                tied += if is_event { expected } else { 0.0 };
                carried += u[l];
            }
            let is_first = time.joining.end == self.at_risk;
            if carried < -rounding || (is_first && carried > rounding) {
                return f64::INFINITY;
            }
            value += time.conjugate(if is_first { 0.0 } else { carried.max(0.0) }, tied, rounding);
        }
        if u[self.at_risk..].iter().all(|&u| u == 0.0) { value } else { f64::INFINITY }
    }

    fn least(&self) -> f64 {
        -self.conjugate(&vec![0.0; self.order.len()], 0.0)
    }
}

impl EventTime {
    /// Its part of the conjugate, given `T` and the expected events `tied` of its own rows.
    ///
    /// Any sharing of `tied` among the pieces gives an upper bound, and so a valid dual value. The best has
    /// `aⱼ = aⱼ₋₁·(Tⱼ + d)/Tⱼ`, whose sum rises with `a₀`.
    fn conjugate(&self, carried: f64, tied: f64, rounding: f64) -> f64 {
        let phi = |t: f64| entropy(t + self.each, rounding) - entropy(t, rounding);
        if self.pieces == 1 {
            return -phi(carried);
        }
        let shares = |first: f64| {
            let next = move |&(share, t): &(f64, f64)| {
                let t = t + self.each - tied * share;
                Some((if t > 0.0 { share * (t + self.each) / t } else { f64::INFINITY }, t))
            };
            std::iter::successors(Some((first, carried)), next).take(self.pieces).map(|(share, _)| share)
        };
        let (count, mut low) = (self.pieces as f64, 0.0);
        for halvings in 1..40 {
            let middle = low + 0.5f64.powi(halvings) / count;
            low = if shares(middle).sum::<f64>() <= 1.0 { middle } else { low };
        }
        let (mut value, mut t, mut left) = (0.0, carried, 1.0);
        for (piece, share) in shares(low).enumerate() {
            let share = if piece + 1 == self.pieces { left } else { share };
            if t < -rounding {
                return f64::INFINITY;
            }
            value += tied * entropy(count * share, ROUNDING) / count - phi(t);
            (t, left) = (t + self.each - tied * share, left - share);
        }
        value
    }
}
