//! Problem files: TOML with the long option names as keys.

use std::path::Path;

use toml::{Table, Value};

use super::Settings;
use super::options::{Arity, COMMAND_LINE_ONLY, HEADER, Opt};
use crate::error::{Error, Result};
use crate::input;
use crate::text::{excerpt, suggestion};

/// The newest format that this release reads, and the one it writes.
const FORMAT: i64 = 1;
/// Far more than anyone types, so that a data file named by mistake is refused at once.
const MAX_BYTES: u64 = 4 << 20;
const OWN_KEYS: [&str; 4] = ["format", "view", "title", "about"];
const OBSERVE_HINT: &str =
    r#"An observation is a declaration: var = ["m in -inf..inf", "observe y ~ normal(m, 1)"]."#;

/// A problem file, checked to be TOML of a known format.
pub struct ProblemFile<'a> {
    text: &'a str,
    table: Table,
}

/// Reads a small text file as people save it: UTF-8 or UTF-16, with or without a byte-order mark,
/// and with any line ends.
pub fn read_text(path: &Path) -> Result<String> {
    use std::io::Read;
    let refuse = |cause: String| Error::input(format!("cannot read {}: {cause}", path.display()));
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(error.to_string()))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(refuse(format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20)));
    }
    input::decode_text(&bytes).map_err(|error| error.within(&path.to_string_lossy()))
}

/// Puts the line number and a caret on an error at byte `offset` of a file's `text`.
pub fn at_offset(error: Error, text: &str, offset: usize) -> Error {
    let offset = text.floor_char_boundary(offset);
    let start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    let column = (offset - start).min(line.len());
    let number = text[..start].matches('\n').count() + 1;
    error.within(&format!("line {number}")).at(line, column..column)
}

impl<'a> ProblemFile<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        // Text pasted from a web page has no-break spaces, and Markdown's fences. What replaces
        // them takes the same bytes, so an error's offset still holds.
        let tidied = || text.replace('\u{a0}', "  ").replace("```", "###");
        let table = text.parse::<Table>().or_else(|_| tidied().parse());
        let table = table.map_err(|error: toml::de::Error| {
            let offset = error.span().map_or(0, |span| span.start);
            at_offset(Error::input(excerpt(error.message(), 200)), text, offset)
        })?;
        let file = Self { text, table };
        match file.table.get("format") {
            None | Some(Value::Integer(1..=FORMAT)) => Ok(file),
            Some(Value::String(text))
                if text.trim().parse().is_ok_and(|format| (1..=FORMAT).contains(&format)) =>
            {
                Ok(file)
            }
            Some(other) => Err(file
                .error("format", format!("format {other} is not one that this mcview reads"))
                .with_hint(format!("It reads format {FORMAT}. A later format needs an upgrade."))),
        }
    }

    fn error(&self, key: &str, message: String) -> Error {
        let mut offset = 0;
        for line in self.text.split_inclusive('\n') {
            if line.split('=').next().is_some_and(|name| name.trim().trim_matches('"') == key) {
                return at_offset(Error::input(message), self.text, offset);
            }
            offset += line.len();
        }
        Error::input(message)
    }

    /// A key that holds text, such as `view`.
    pub fn text(&self, key: &str) -> Result<Option<&str>> {
        let refuse = || self.error(key, format!("`{key}` must be text in quotes"));
        self.table.get(key).map(|value| value.as_str().ok_or_else(refuse)).transpose()
    }

    /// The file's settings, for a view that takes `options`.
    pub fn settings(&self, view: &str, options: &[&Opt]) -> Result<Settings> {
        let mut settings = Settings::new(view);
        settings.title = self.text("title")?.unwrap_or_default().to_owned();
        settings.about = self.text("about")?.unwrap_or_default().trim().to_owned();
        for (key, value) in self.table.iter().filter(|(key, _)| !OWN_KEYS.contains(&key.as_str())) {
            if is_command_line_only(key) {
                let message = format!("a problem file cannot name a {key}");
                let hint = format!(
                    "Opening a file never runs a command. Give --{key} on the command line."
                );
                return Err(self.error(key, message).with_hint(hint));
            }
            let Some(option) = options.iter().find(|option| option.name == key) else {
                let known = options.iter().map(|option| option.name).chain(OWN_KEYS);
                let message = format!("unknown key `{}` for the {view} view", excerpt(key, 40));
                let hint = match key.as_str() {
                    "observe" => OBSERVE_HINT.to_owned(),
                    _ => suggestion(key, known),
                };
                return Err(self.error(key, message).with_hint(hint));
            };
            let refuse = || self.error(key, format!("`{key}` cannot be this {}", value.type_str()));
            settings.set_list(option, values(option, value).ok_or_else(refuse)?);
        }
        Ok(settings)
    }
}

fn is_command_line_only(name: &str) -> bool {
    COMMAND_LINE_ONLY.iter().any(|option| option.name == name)
}

fn values(option: &Opt, value: &Value) -> Option<Vec<String>> {
    let scalar = |value: &Value| match value {
        Value::String(text) => Some(text.clone()),
        Value::Integer(integer) => Some(integer.to_string()),
        Value::Float(float) => Some(crate::text::number::exact(*float)),
        _ => None,
    };
    match (option.arity, value) {
        (Arity::Flag, value) => Some(vec!["true".to_owned(); usize::from(value.as_bool()?)]),
        (_, Value::Boolean(is_on)) if option.name == HEADER.name => {
            Some(vec![if *is_on { "yes" } else { "no" }.to_owned()])
        }
        (Arity::Many, Value::Array(items)) => items.iter().map(scalar).collect(),
        (Arity::One, Value::Array(items)) => {
            Some(vec![items.iter().map(scalar).collect::<Option<Vec<_>>>()?.join(",")])
        }
        (_, value) => Some(vec![scalar(value)?]),
    }
}

/// The text of a problem file that holds `settings`.
pub fn to_toml(settings: &Settings, options: &[&Opt]) -> String {
    let own = [("view", &settings.view), ("title", &settings.title), ("about", &settings.about)];
    let mut text = format!("format = {FORMAT}\n");
    for (key, value) in own.into_iter().filter(|(_, value)| !value.is_empty()) {
        text += &format!("{key} = {}\n", Value::from(value.as_str()));
    }
    for option in options.iter().filter(|option| !is_command_line_only(option.name)) {
        let value = match (option.arity, settings.list(option)) {
            (_, []) => continue,
            (Arity::Flag, _) => Value::from(true),
            (Arity::One, [.., last]) => Value::from(last.as_str()),
            (Arity::Many, list) => Value::from(list.to_vec()),
        };
        text += &format!("{} = {value}\n", option.name);
    }
    text
}
