//! Numbers as people read and type them. All output is ASCII.

/// The power of ten of the leading digit.
fn magnitude(value: f64) -> i32 {
    libm::log10(value.abs()).floor() as i32
}

fn special_value(value: f64) -> Option<String> {
    let text = match value {
        0.0 => "0",
        f64::INFINITY => "inf",
        f64::NEG_INFINITY => "-inf",
        _ if value.is_nan() => "-",
        _ => return None,
    };
    Some(text.to_owned())
}

/// `value` to `digits` significant digits, trailing zeros kept so that its width holds still.
pub fn significant(value: f64, digits: usize) -> String {
    if let Some(text) = special_value(value) {
        return text;
    }
    let scientific = format!("{value:.*e}", digits.max(1) - 1);
    let rounded: f64 = scientific.parse().unwrap_or(value);
    match magnitude(rounded) {
        power @ -3..=5 => format!("{rounded:.*}", (digits as i32 - 1 - power).max(0) as usize),
        _ => scientific,
    }
}

/// `value` to at most `digits` significant digits, without trailing zeros.
pub fn short(value: f64, digits: usize) -> String {
    special_value(value).unwrap_or_else(|| {
        exact(format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value))
    })
}

/// The shortest text that reads back as exactly `value`.
pub fn exact(value: f64) -> String {
    if value != 0.0 && !(1e-5..1e15).contains(&value.abs()) {
        format!("{value:e}")
    } else {
        format!("{value}")
    }
}

/// `value` rounded to the second significant digit of `error`, since later digits are noise.
pub fn supported(value: f64, error: f64) -> String {
    if error == 0.0 && value.is_finite() {
        return short(value, 15);
    }
    if !(error.is_finite() && value.is_finite()) {
        return significant(value, 4);
    }
    let last = magnitude(error) - 1;
    let leading = magnitude(value.abs().max(error));
    let digits = (leading - last).min(16);
    if (-4..=11).contains(&leading) && last <= 0 {
        let text = format!("{value:.*}", (digits - leading).max(0) as usize);
        let is_zero = text.chars().all(|c| "-0.".contains(c));
        return if is_zero { text.replace('-', "") } else { text };
    }
    match magnitude(value).checked_sub(leading - digits) {
        Some(kept @ 0..) if value != 0.0 => significant(value, kept as usize + 1),
        _ => "0".to_owned(),
    }
}

/// A whole number with commas: `1,000,000`.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (i, digit) in digits.chars().enumerate() {
        if i > 0 && (digits.len() - i).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A count or rate in few characters: `950`, `4.20 M`.
pub fn compact(count: f64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    match units.iter().find(|(size, _)| count >= size * 0.9995) {
        _ if count.is_nan() || count >= 1e15 => significant(count, 2),
        Some((size, unit)) => format!("{} {unit}", significant(count / size, 3)),
        None => format!("{count:.0}"),
    }
}

/// A share as a percentage: `95 %`.
pub fn percent(share: f64, digits: usize) -> String {
    format!("{} %", short(100.0 * share, digits))
}

/// A span of time in its natural unit: `12 ms`, `3.5 min`.
pub fn duration(seconds: f64) -> String {
    let units = [(31_557_600.0, "years"), (86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    match units.iter().find(|(size, _)| seconds >= 2.0 * size) {
        Some((size, unit)) => format!("{} {unit}", significant(seconds / size, 2)),
        None if seconds < 0.1 => format!("{} ms", significant(1e3 * seconds, 2)),
        None => format!("{} s", significant(seconds, 2)),
    }
}

/// Reads a whole number: `1000000`, `1e6`, `10M`, `2.5k`, `1_000_000`, `2^20`.
pub fn parse_count(text: &str) -> Option<u64> {
    let text = text.replace(['_', ' '], "");
    if let Ok(count) = text.parse() {
        return Some(count);
    }
    if let Some((base, power)) = text.split_once('^') {
        return base.parse::<u64>().ok()?.checked_pow(power.parse().ok()?);
    }
    let suffixes = [("k", 3), ("K", 3), ("M", 6), ("G", 9), ("B", 9), ("T", 12)];
    let scaled = suffixes
        .iter()
        .find_map(|(suffix, power)| Some(format!("{}e{power}", text.strip_suffix(suffix)?)));
    let value: f64 = scaled.unwrap_or(text).parse().ok()?;
    (value >= 0.0 && value.fract() == 0.0 && value < u64::MAX as f64).then_some(value as u64)
}

/// Writes a count in the shortest form that [`parse_count`] reads back.
pub fn count_literal(count: u64) -> String {
    let scientific = format!("{count:e}");
    let is_round = count >= 100_000 && scientific.len() <= 6;
    if is_round && parse_count(&scientific) == Some(count) { scientific } else { count.to_string() }
}

/// Reads a span of time as seconds: `30s`, `5m`, `1.5h`, `200ms`, or bare seconds.
pub fn parse_seconds(text: &str) -> Option<f64> {
    let units = [("ms", 1e-3), ("min", 60.0), ("s", 1.0), ("m", 60.0), ("h", 3600.0)];
    let (number, unit) = units
        .iter()
        .chain(&[("d", 86_400.0), ("", 1.0)])
        .find_map(|(suffix, unit)| Some((text.trim().strip_suffix(suffix)?, unit)))?;
    let seconds = number.trim().parse::<f64>().ok()? * unit;
    (seconds > 0.0 && seconds.is_finite()).then_some(seconds)
}

/// `1 draw`, `2,000 draws`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_estimate_keeps_the_digits_its_error_supports() {
        assert_eq!(supported(1.718_281_8, 0.000_96), "1.71828");
        assert_eq!(supported(1e9 + 0.500_12, 0.000_57), "1000000000.50012");
        assert_eq!(supported(5.001_234e-201, 5.7e-204), "5.0012e-201");
        assert_eq!(supported(-1_356_914.1, 2300.0), "-1.3569e6");
        assert_eq!(supported(-1e-9, 0.01), "0.000");
        assert_eq!(supported(0.0, 3e-9), "0");
        assert_eq!(supported(512.0, 0.0), "512");
    }

    #[test]
    fn rounding_up_does_not_add_a_digit() {
        assert_eq!(significant(0.099_99, 2), "0.10");
        assert_eq!(compact(999_999.0), "1.00 M");
        assert_eq!(grouped(1_234_567), "1,234,567");
    }

    #[test]
    fn counts_read_in_every_spelling() {
        for text in ["1000000", "1e6", "1M", "1_000_000", "1000k", "10^6"] {
            assert_eq!(parse_count(text), Some(1_000_000), "{text}");
        }
        for text in ["", "-1", "1.5", "1e30", "nan", "M"] {
            assert_eq!(parse_count(text), None, "{text}");
        }
        assert_eq!(count_literal(2_500_000), "2.5e6");
        assert_eq!(parse_seconds("5m"), Some(300.0));
    }
}
