//! Dates as numbers.

/// The days since 1970-01-01 of `2024-02-29` or `2024/02/29`, perhaps with a time and its distance from UTC.
pub fn days(text: &str) -> Option<f64> {
    let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, "0:0"));
    let whole = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit()).then(|| part.parse::<u16>().ok()).flatten();
    let [year, month, day] = date.split(['-', '/']).map(whole).collect::<Option<Vec<_>>>()?[..] else { return None };
    if date.find(['-', '/']) != Some(4) || !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    // A year that begins in March has its leap day last, and months whose lengths repeat every five.
    let (year, month) = (i64::from(year) - i64::from(month < 3), (i64::from(month) + 9) % 12);
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    let days = 365 * year + leap_days + (153 * month + 2) / 5 + i64::from(day) - 719_469;

    let time = time.trim_end_matches("UTC").trim_end_matches('Z').trim_end();
    let (clock, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    let mut parts = clock.trim_end().split(':').zip([3600.0, 60.0, 1.0]);
    let seconds = parts.try_fold(0.0, |sum, (part, unit)| Some(sum + part.parse::<f64>().ok()? * unit))?;
    let ahead = match zone.replace(':', "") {
        zone if zone.is_empty() => 0,
        zone => zone
            .parse::<i32>()
            .ok()
            .map(|hhmm| if zone.len() <= 3 { 60 * hhmm } else { hhmm / 100 * 60 + hhmm % 100 })?,
    };
    (clock.contains(':') && seconds.is_finite()).then(|| days as f64 + (seconds - 60.0 * f64::from(ahead)) / 86_400.0)
}

/// Whether it is like `3/4/2020`, in which day and month cannot be told apart.
pub fn is_ambiguous(text: &str) -> bool {
    let parts = Vec::from_iter(text.split(' ').next().unwrap_or_default().split(['/', '-', '.']));
    let has =
        |part: &str, digits: &[usize]| digits.contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit());
    matches!(parts[..], [first, second, year] if has(first, &[1, 2]) && has(second, &[1, 2]) && has(year, &[2, 4]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_count_days_from_1970_in_utc() {
        let known = [
            ("1970-01-01", 0.0),
            ("2000/02/29", 11_016.0),
            ("1900-03-01", -25_508.0),
            ("2024-12-31 18:00:00Z", 20_088.75),
            ("1970-01-02T00:30-05:30", 1.25),
        ];
        known.iter().for_each(|&(text, want)| assert_eq!(days(text), Some(want), "{text}"));
        ["2020-13-01", "20-01-01", "2020-01", "2020-01-01 noon", "3/4/2020"]
            .iter()
            .for_each(|text| assert_eq!(days(text), None));
        assert!(is_ambiguous("3/4/2020") && !is_ambiguous("2020/3/4"));
    }
}
