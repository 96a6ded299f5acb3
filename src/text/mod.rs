//! Text that every layer shows to people: numbers, safe names and spelling hints.

pub mod number;

/// Makes a user's text safe to print: control characters and bidirectional overrides become
/// visible escapes, so that they can never drive the terminal.
pub fn plain(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\t' | '\n' | '\r' => safe.push(' '),
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => safe.extend(c.escape_unicode()),
            _ if c.is_control() => safe.extend(c.escape_unicode()),
            _ => safe.push(c),
        }
    }
    safe
}

/// At most `limit` characters of `text`, for quoting input of any length in a message.
pub fn excerpt(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = excerpt(word, 40).to_lowercase();
    let allowed = word.chars().count().div_ceil(3).min(word.chars().count().saturating_sub(1));
    candidates
        .into_iter()
        .map(|name| (strsim::damerau_levenshtein(&word, &name.to_lowercase()), name))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, name)| (*distance, !name.starts_with(&word)))
        .map(|(_, name)| name)
}

/// A hint for an unknown `word`: the nearest candidate if there is one, else all of them.
pub fn suggestion<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<&str> = candidates.into_iter().collect();
    match nearest(word, names.iter().copied()) {
        Some(name) => format!("Did you mean `{name}`?"),
        None => format!("Choose from: {}.", names.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_codes_become_text() {
        assert_eq!(plain("a\x1b[2Jb\u{9b}θ"), "a\\u{1b}[2Jb\\u{9b}θ");
    }

    #[test]
    fn only_close_names_are_suggested() {
        assert_eq!(nearest("sqr", ["sin", "sqrt", "sum"]), Some("sqrt"));
        assert_eq!(nearest("y", ["x", "e"]), None);
        assert_eq!(nearest("k", ["K"]), Some("K"));
    }
}
