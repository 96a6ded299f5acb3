//! The row of tabs, in the fullest form that the width allows.

use std::ops::Range;

use crate::report::{Line, Role};
use crate::tui::keymap::tab_key;

const BRAND: &str = " mcview ";
/// The digits from 0 to 9, raised. They stand apart from a title with no space between.
const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";
/// Titles this short are the last to be cut, since a cut would save little and cost a word.
const SHORT_TITLE: usize = 6;

/// One way to write the bar.
#[derive(Clone, Copy)]
struct Form {
    brand: &'static str,
    /// Whether a space parts each key from its title.
    is_spaced: bool,
    /// Titles longer than `whole` are cut to `letters`. The current tab's never is.
    whole: usize,
    letters: usize,
}

/// From the fullest to the barest.
fn forms() -> impl Iterator<Item = Form> {
    let full = Form { brand: BRAND, is_spaced: true, whole: usize::MAX, letters: usize::MAX };
    let tight = Form { brand: "", is_spaced: false, ..full };
    let long_cut =
        (4..=SHORT_TITLE).rev().map(move |letters| Form { whole: SHORT_TITLE, letters, ..tight });
    let all_cut = (1..=4).rev().map(move |letters| Form { whole: letters, letters, ..tight });
    [full, Form { brand: "", ..full }, tight].into_iter().chain(long_cut).chain(all_cut)
}

pub struct TabBar {
    pub line: Line,
    /// The columns of each tab's label.
    spans: Vec<Range<u16>>,
}

impl TabBar {
    /// `can_raise` says whether the terminal has raised digits.
    pub fn new(titles: &[&str], current: usize, width: u16, can_raise: bool) -> Self {
        let bars = || forms().map(|form| Self::in_form(form, titles, current, can_raise));
        let bar = bars().find(|bar| bar.line.width() <= width).or_else(|| bars().last());
        bar.unwrap_or(Self { line: Line::default(), spans: Vec::new() })
    }

    fn in_form(form: Form, titles: &[&str], current: usize, can_raise: bool) -> Self {
        let mut line = Line::styled(Role::Title, form.brand);
        let mut spans = Vec::new();
        for (tab, title) in titles.iter().enumerate() {
            let is_whole = tab == current || title.len() <= form.whole;
            let title: String =
                title.chars().take(if is_whole { usize::MAX } else { form.letters }).collect();
            let key = tab_key(tab).map_or(String::new(), |key| match key.to_digit(10) {
                _ if form.is_spaced => format!("{key} "),
                Some(digit) if can_raise => RAISED.chars().skip(digit as usize).take(1).collect(),
                _ => key.to_string(),
            });
            // A key that is the title's initial is marked there, where space is short.
            let (key, title) = match title.split_at_checked(1) {
                Some((initial, rest)) if initial.eq_ignore_ascii_case(&key) => {
                    (initial.to_owned(), rest.to_owned())
                }
                _ => (key, title),
            };
            let start = line.width();
            line = line.and(Role::Text, " ");
            line = match tab == current {
                true => line.and(Role::Selection, key + &title),
                false => line.and(Role::Accent, key).and(Role::Text, title),
            };
            spans.push(start..line.width());
        }
        Self { line, spans }
    }

    /// The tab whose label covers `column`.
    pub fn tab_at(&self, column: u16) -> Option<usize> {
        self.spans.iter().position(|span| span.contains(&column))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eleven_tabs_fit_and_can_be_told_apart() {
        let titles =
            "Integrate Sample Importance Resample Trials Quadrature Anova Rng Watch Mcmc Filter";
        let titles: Vec<&str> = titles.split(' ').collect();
        for (current, title) in titles.iter().enumerate() {
            let bar = TabBar::new(&titles, current, 80, true);
            let text = bar.line.text();
            assert!(text.contains(title) && text.ends_with("⁹Watch ⁰Mcmc Filter"), "{text}");
            assert_eq!(bar.tab_at(bar.line.width() - 1), Some(10));
            assert!(bar.line.width() <= 80);
            assert!(TabBar::new(&titles, current, 60, false).line.width() <= 60);
        }
    }
}
