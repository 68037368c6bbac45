//! Sizes and durations, as people write them.

use std::fmt;
use std::time::Duration;

const PREFIXES: [&str; 5] = ["", "k", "m", "g", "t"];
/// Longer than any real setting, and short enough to add to any clock.
const LONGEST: Duration = Duration::from_secs(100 * 366 * 86_400);

/// Reads `1048576`, `512MiB`, `512Mi` or `1.5GB`.
pub(crate) fn parse_bytes(text: &str) -> Result<u64, String> {
    let lower = text.to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let unit = unit.strip_suffix('b').unwrap_or(unit);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000_f64), |prefix| (prefix, 1024.0));
    let power = PREFIXES.iter().position(|known| *known == prefix);
    let bytes = number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * base.powi(power as i32));
    let bytes = bytes.filter(|bytes| *bytes >= 1.0).map(|bytes| bytes as u64);
    bytes.ok_or_else(|| "must be a size above 0, such as 1000000, 512MiB or 8GB".into())
}

/// Reads `30s`, `12h` or `7d`. A bare number is seconds.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let duration = seconds.or_else(|| humantime::parse_duration(text).ok()).filter(|duration| !duration.is_zero());
    duration.map(|duration| duration.min(LONGEST)).ok_or_else(|| "must be a time above 0, such as 30s or 7d".into())
}

/// Shows a size as `1.5 GiB`.
pub(crate) struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.0.max(1).ilog(1024) as usize).min(PREFIXES.len() - 1) {
            0 => write!(f, "{} bytes", self.0),
            power => {
                write!(f, "{:.1} {}iB", self.0 as f64 / 1024_f64.powi(power as i32), PREFIXES[power].to_uppercase())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_durations_are_read_as_written() {
        let sizes = ["1000", "2KiB", "1.5 GB", "512Mi"].map(|text| parse_bytes(text).unwrap());
        assert_eq!(sizes, [1000, 2048, 1_500_000_000, 512 << 20]);
        assert!(["", "0", "-1", "lots", "3 parsecs"].iter().all(|text| parse_bytes(text).is_err()));
        assert_eq!(["90", "2h"].map(|text| parse_duration(text).unwrap().as_secs()), [90, 7200]);
        assert!(["0", "-1", "soon"].iter().all(|text| parse_duration(text).is_err()));
        assert_eq!([900, 3 << 29].map(|size| Bytes(size).to_string()), ["900 bytes", "1.5 GiB"]);
    }
}
