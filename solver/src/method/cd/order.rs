//! The order of a sweep.
//!
//! A fixed order can be extrapolated, which wins on ill-conditioned columns. It is very slow where all the columns
//! share a component, as counts and other positive data do, and there a fresh random order wins. So both are timed,
//! in sweeps, and the faster is used.

/// A rate is trusted enough to change the order after this many sweeps.
const TRIAL: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Order {
    Shuffled,
    Cyclic,
}

pub struct Schedule {
    order: Order,
    /// The factor by which a sweep last shrank the violations, for each order.
    rates: [f64; 2],
    /// The violation that the first sweep of this solve met, and the sweeps since.
    first: Option<f64>,
    sweeps: usize,
    rng: fastrand::Rng,
}

impl Schedule {
    pub fn new() -> Self {
        Self { order: Order::Shuffled, rates: [0.0, 0.65], first: None, sweeps: 0, rng: fastrand::Rng::with_seed(1) }
    }

    /// Chooses the order for a new solve.
    pub fn begin(&mut self) -> Order {
        self.order = if self.rates[0] <= self.rates[1] { Order::Shuffled } else { Order::Cyclic };
        (self.first, self.sweeps) = (None, 0);
        self.order
    }

    pub fn arrange(&mut self, groups: &mut [usize]) {
        if self.order == Order::Shuffled {
            self.rng.shuffle(groups);
        }
    }

    /// Records the violation that a sweep met. Returns false once the other order promises clearly more.
    pub fn carry_on(&mut self, violation: f64) -> bool {
        let (first, at) = (*self.first.get_or_insert(violation), self.order as usize);
        if self.sweeps >= 2 {
            self.rates[at] = (violation / first).powf(1.0 / self.sweeps as f64).min(1.0);
        }
        self.sweeps += 1;
        self.sweeps < TRIAL || self.rates[at] <= self.rates[1 - at].sqrt()
    }
}
