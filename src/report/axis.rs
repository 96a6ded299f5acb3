//! An axis: its range, fitted to the data, and its round ticks.

use crate::text::number;

/// Labels wider than this are written as differences from a round offset.
const WIDEST_LABEL: usize = 9;
/// A value this close to a tick, in steps, is on it: the rest is rounding.
const SLACK: f64 = 1e-9;
/// Values are clamped to this size, so that the length of a range stays finite.
const LARGEST: f64 = 1e307;
/// A log axis of fewer decades than this would hold under two of the ticks at 1, 2 and 5.
const LEAST_DECADES: f64 = 0.7;

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub name: String,
    is_log: bool,
    is_whole: bool,
    pub is_bare: bool,
    range: Option<(f64, f64)>,
    included: Vec<f64>,
}

impl Axis {
    pub fn linear(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Values that are not above zero are left out.
    pub fn log(name: impl Into<String>) -> Self {
        Self { is_log: true, ..Self::linear(name) }
    }

    /// Fixes the range. Without this it is fitted to the data.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low.min(high), low.max(high))), ..self }
    }

    /// Stretches a fitted range to hold `value`.
    pub fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    /// Puts ticks on whole numbers only.
    pub fn whole(self) -> Self {
        Self { is_whole: true, ..self }
    }

    /// Leaves out the ticks, where positions mean nothing.
    pub fn bare(self) -> Self {
        Self { is_bare: true, ..self }
    }

    /// The scale that holds `values`. If `rounds_out`, a fitted range ends on round numbers, and
    /// so holds still while the data move.
    pub fn fit(&self, values: impl Iterator<Item = f64>, rounds_out: bool) -> Scale {
        let mut scale = Scale { low: 0.0, high: 1.0, is_log: self.is_log, is_whole: self.is_whole };
        let fixed = self.range.map(|(low, high)| (scale.warp(low), scale.warp(high)));
        if let Some((low, high)) = fixed.filter(|(a, b)| a < b && (b - a).is_finite()) {
            return Scale { low, high, ..scale };
        }
        let warped = values.chain(self.included.iter().copied()).map(|value| scale.warp(value));
        let (mut low, mut high) = warped
            .filter(|value| value.is_finite())
            .map(|value| value.clamp(-LARGEST, LARGEST))
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), value| (a.min(value), b.max(value)));
        if low > high {
            return scale;
        }
        if high - low <= (4.0 * f64::EPSILON * high.abs()).max(1e-305) {
            let margin = if self.is_log || high.abs() < 1e-300 { 0.5 } else { 0.1 * high.abs() };
            low -= margin;
            high += margin;
        }
        if rounds_out || self.is_log {
            let step = round_step((high - low) / 10.0).max(if self.is_log { 0.25 } else { 0.0 });
            low = if rounds_out { (low / step + SLACK).floor() * step } else { low };
            high = (high / step - SLACK).ceil() * step;
        }
        if low < high {
            scale.low = low;
            scale.high = high;
        }
        scale
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = libm::exp10(libm::log10(least).floor());
    let steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
    steps.into_iter().find(|step| *step >= least * (1.0 - SLACK)).unwrap_or(10.0 * power)
}

/// A range, in logarithms if the axis is.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    low: f64,
    high: f64,
    is_log: bool,
    is_whole: bool,
}

#[derive(Debug, Default)]
pub struct Ticks {
    /// Each tick's share of the way along the axis, and its label.
    pub marks: Vec<(f64, String)>,
    /// What to add to every label, if anything.
    pub offset: Option<f64>,
}

impl Ticks {
    pub fn width(&self) -> usize {
        self.marks.iter().map(|mark| mark.1.len()).max().unwrap_or(0)
    }

    /// The name of the axis, minus the offset.
    pub fn name(&self, name: &str) -> String {
        self.offset.map_or(name.to_owned(), |offset| {
            let sign = if offset < 0.0 { '+' } else { '-' };
            format!("{name} {sign} {}", number::short(offset.abs(), 15))
        })
    }
}

impl Scale {
    fn warp(&self, value: f64) -> f64 {
        if self.is_log { libm::log10(value) } else { value }
    }

    /// How far along the axis `value` lies: 0 to 1 inside the range.
    pub fn share(&self, value: f64) -> f64 {
        (self.warp(value) - self.low) / (self.high - self.low)
    }

    /// Where bars and stems start.
    pub fn base(&self) -> f64 {
        self.share(0.0).clamp(0.0, 1.0)
    }

    /// At most about `most` round ticks, and two if there can be.
    pub fn ticks(&self, most: usize) -> Ticks {
        let mut tries = (most.max(2)..most.max(2) + 4).map(|most| match self.is_log {
            true => self.log_ticks(most),
            false => self.linear_ticks(self.low, self.high, most),
        });
        tries.clone().find(|ticks| ticks.marks.len() >= 2).or(tries.next()).unwrap_or_default()
    }

    fn log_ticks(&self, most: usize) -> Ticks {
        let span = self.high - self.low;
        if span < LEAST_DECADES {
            return self.linear_ticks(libm::exp10(self.low), libm::exp10(self.high), most);
        }
        let every = (span / most as f64).ceil().max(1.0) as i32;
        let digits: &[i32] = if span <= 1.5 { &[1, 2, 5] } else { &[1] };
        let powers = (self.low.floor() as i32..=self.high.ceil() as i32).filter(|p| p % every == 0);
        let mark = |(digit, power): (i32, i32)| {
            let value = f64::from(digit) * libm::exp10(f64::from(power));
            let is_plain = (-2..=3).contains(&power);
            let label = if is_plain { number::short(value, 1) } else { format!("{digit}e{power}") };
            (self.share(value), label)
        };
        let marks =
            powers.flat_map(|power| digits.iter().map(move |digit| (*digit, power))).map(mark);
        Ticks {
            marks: marks.filter(|m| (-SLACK..=1.0 + SLACK).contains(&m.0)).collect(),
            offset: None,
        }
    }

    fn linear_ticks(&self, low: f64, high: f64, most: usize) -> Ticks {
        let step =
            round_step((high - low) / most as f64).max(if self.is_whole { 1.0 } else { 0.0 });
        let first = (low / step - SLACK).ceil();
        let count = (((high / step + SLACK).floor() - first + 1.0) as usize).min(most + 2);
        let labelled = |start: f64, offset| {
            let largest = start.abs().max((start + count as f64 - 1.0).abs()) * step;
            let mark = |i: usize| {
                let share = self.share((first + i as f64) * step);
                (share, label((start + i as f64) * step, step, largest))
            };
            Ticks { marks: (0..count).map(mark).collect(), offset }
        };
        match labelled(first, None) {
            ticks if ticks.width() > WIDEST_LABEL && first.abs() > 100.0 => {
                labelled(0.0, Some(first * step))
            }
            ticks => ticks,
        }
    }
}

/// A multiple of `step`, with as many decimals as its fellows up to `largest`.
fn label(value: f64, step: f64, largest: f64) -> String {
    let power = |x: f64| (libm::log10(x) + SLACK).floor() as i32;
    if value == 0.0 {
        "0".to_owned()
    } else if (1e-3..1e6).contains(&largest) {
        format!("{value:.*}", (-power(step)).max(0) as usize)
    } else {
        format!("{value:.*e}", (power(value.abs()) - power(step)).clamp(0, 16) as usize)
    }
}
