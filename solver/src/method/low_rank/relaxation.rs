//! Over-relaxation of alternating steps, with the factor that their own rate suggests.
//!
//! Oseledets, Rakhuba and Uschmajew, "Local convergence of alternating low-rank optimization methods with
//! overrelaxation" (2023). Two blocks make the iteration consistently ordered, so Young's formulas hold near the limit.

/// The steps over which a rate is measured.
const WINDOW: usize = 4;
/// Any factor below 2 lowers the objective. This one keeps off the edge, where nothing is gained.
const MOST: f64 = 1.8;

pub struct Relaxation {
    pub factor: f64,
    /// What each step under this factor has gained.
    gains: Vec<f64>,
}

impl Relaxation {
    pub fn new() -> Self {
        Self { factor: 1.0, gains: Vec::new() }
    }

    /// Takes the fall of the objective in a step, which shrinks as the square of the error.
    pub fn record(&mut self, gain: f64) {
        self.gains.push(gain);
        if self.gains.len() <= WINDOW {
            return;
        }
        let (rate, omega) = ((gain / self.gains[0]).powf(0.5 / WINDOW as f64), self.factor);
        // A rate of ω − 1 is the best that ω can give.
        if rate < 1.0 && rate > (omega - 1.0).powf(0.75).max(0.5) {
            let plain = ((rate + omega - 1.0) / omega).powi(2) / rate;
            self.factor = (2.0 / (1.0 + (1.0 - plain).max(0.0).sqrt())).min(MOST);
        }
        self.gains.clear();
    }
}
