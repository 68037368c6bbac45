//! A bar on standard error that fills as the certificate approaches the tolerance.

use std::io::{Write, stderr};
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::remote::Event;
use super::terminal::{self, CLEAR_LINE};
use crate::job::EventKind;

const CELLS: usize = 20;
const PERIOD: Duration = Duration::from_millis(80);

/// Shows nothing unless standard error is a terminal, and leaves nothing behind.
pub(super) struct Bar {
    is_shown: bool,
    drawn: Option<Instant>,
}

impl Bar {
    pub fn new(is_wanted: bool) -> Self {
        Self { is_shown: is_wanted && terminal::is_interactive(), drawn: None }
    }

    pub fn is_due(&self) -> bool {
        self.is_shown && self.drawn.is_none_or(|drawn| drawn.elapsed() >= PERIOD)
    }

    pub fn say(&self, text: &str) {
        if self.is_shown {
            // With wrapping off, a narrow window cuts the line and does not scroll.
            let _ = stderr().write_all(format!("{CLEAR_LINE}\x1b[?7l{}\x1b[?7h", terminal::plain(text)).as_bytes());
        }
    }

    pub fn show_iteration(&mut self, iteration: &Json, tolerance: f64) {
        self.say(&line(iteration, tolerance));
        self.drawn = Some(Instant::now());
    }

    /// Events come in bursts, of which the last is what must stay on show, so each one is drawn.
    pub fn show_event(&mut self, Event { event, data, .. }: &Event, job: &Json) {
        match event {
            EventKind::Iteration if self.is_shown => {
                self.show_iteration(data, job["solver"]["tolerance"].as_f64().unwrap_or(f64::NAN));
            }
            _ => self.say(data["state"].as_str().unwrap_or_default()),
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.say("");
    }
}

fn line(iteration: &Json, tolerance: f64) -> String {
    let number = |key: &str| iteration[key].as_f64();
    let mut line = match number("relative_gap") {
        Some(gap) => {
            // The share of the digits asked for that have been won.
            let infeasibility = number("infeasibility").unwrap_or(0.0);
            let share = (gap.max(infeasibility).max(tolerance).ln() / tolerance.ln()).clamp(0.0, 1.0);
            let (name, error) = if infeasibility > gap { ("infeasibility", infeasibility) } else { ("gap", gap) };
            let filled = "█".repeat((share * CELLS as f64) as usize);
            format!("{filled:░<CELLS$} {name} {error:.1e} → {tolerance:e}")
        }
        None => format!("objective {:.6e}", number("objective").unwrap_or(f64::NAN)),
    };
    line += &format!("  iteration {}  {:.1} s", iteration["iteration"], number("elapsed_seconds").unwrap_or(0.0));
    // The worst gap of a series says little until its last member is solved.
    for (name, count) in iteration.as_object().into_iter().flatten().filter(|(name, _)| name.ends_with("solved")) {
        line += &format!("  {count} {}", name.replace('_', " "));
    }
    line
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::line;

    #[test]
    fn the_bar_fills_by_digits() {
        let at = |gap, infeasibility| {
            let figures = json!({"iteration": 7, "objective": 2, "relative_gap": gap, "infeasibility": infeasibility});
            line(&figures, 1e-6)
        };
        assert_eq!(at(Some(9e-4), 0.0), "██████████░░░░░░░░░░ gap 9.0e-4 → 1e-6  iteration 7  0.0 s");
        assert!(at(Some(0.0), 0.0).starts_with("████████████████████ gap"));
        assert!(at(Some(1e-9), 3.0).starts_with("░░░░░░░░░░░░░░░░░░░░ infeasibility"));
        assert!(at(None, 0.0).starts_with("objective 2.000000e0"));
    }
}
