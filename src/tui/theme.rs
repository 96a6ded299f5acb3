//! Themes: a style for each role, read from TOML files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;
use ratatui::style::{Color, Modifier, Style};
use toml::{Spanned, Value};

use crate::error::{Error, Result};
use crate::problem::file::{at_offset, read_text};
use crate::report::Role;
use crate::text::{excerpt, suggestion};

const FORMAT: i64 = 1;
const BUILT_IN: [(&str, &str); 5] = [
    ("terminal", include_str!("../../themes/terminal.toml")),
    ("dark", include_str!("../../themes/dark.toml")),
    ("light", include_str!("../../themes/light.toml")),
    ("colorblind", include_str!("../../themes/colorblind.toml")),
    ("mono", include_str!("../../themes/mono.toml")),
];

const ROLES: [(&str, Role); 15] = [
    ("text", Role::Text),
    ("muted", Role::Muted),
    ("border", Role::Border),
    ("title", Role::Title),
    ("accent", Role::Accent),
    ("selection", Role::Selection),
    ("good", Role::Good),
    ("warning", Role::Warning),
    ("bad", Role::Bad),
    ("guide", Role::Guide),
    ("estimate", Role::Estimate),
    ("band", Role::Band),
    ("sample", Role::Sample),
    ("target", Role::Target),
    ("proposal", Role::Proposal),
];

#[derive(Clone, Debug, Default)]
pub struct Theme {
    pub name: String,
    background: Color,
    styles: [Style; ROLES.len()],
    series: Vec<Style>,
}

impl Theme {
    /// The embedded themes, the default first.
    pub fn built_in() -> Result<Vec<Self>> {
        BUILT_IN.iter().map(|(name, text)| Self::default().patched(name, text)).collect()
    }

    /// A theme in the user's config folder, an embedded one, or a file.
    pub fn load(name: &str) -> Result<Self> {
        let folder = etcetera::choose_base_strategy().map(|b| b.config_dir().join("mcview/themes"));
        Self::find(name, folder.ok())
    }

    fn find(name: &str, folder: Option<PathBuf>) -> Result<Self> {
        let own = folder.map(|folder| folder.join(format!("{name}.toml")));
        let is_path = name.contains(['/', '\\', '.']) || Path::new(name).is_file();
        let path = match (own.filter(|own| own.is_file()), Self::embedded(name)) {
            (Some(own), _) => own,
            (None, Err(_)) if is_path => PathBuf::from(name),
            (None, embedded) => return embedded,
        };
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let base = Self::embedded(&stem).or_else(|_| Self::embedded(BUILT_IN[0].0))?;
        base.patched(&stem, &read_text(&path)?).map_err(|e| e.within(&path.display().to_string()))
    }

    pub fn embedded(name: &str) -> Result<Self> {
        let (_, text) = BUILT_IN.iter().find(|theme| theme.0 == name).ok_or_else(|| {
            Error::input(format!("there is no theme `{}`", excerpt(name, 40)))
                .with_hint(suggestion(name, BUILT_IN.map(|theme| theme.0)))
        })?;
        Self::default().patched(name, text)
    }

    /// This theme, or the `base` that `text` names, with whatever else `text` names replaced.
    fn patched(mut self, name: &str, text: &str) -> Result<Self> {
        let table: BTreeMap<String, Spanned<Value>> = toml::from_str(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            at_offset(Error::input(excerpt(error.message(), 200)), text, offset)
        })?;
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, value)| (*key != "base", value.span().start));
        for (key, value) in entries {
            self.set(key, value.get_ref()).map_err(|e| at_offset(e, text, value.span().start))?;
        }
        Ok(Self { name: name.to_owned(), ..self })
    }

    fn set(&mut self, key: &str, value: &Value) -> Result<()> {
        match (key, value) {
            ("format", Value::Integer(1..=FORMAT)) => {}
            ("format", _) => {
                return Err(Error::input(format!("this mcview reads themes of format {FORMAT}")));
            }
            ("base", _) => *self = Self::embedded(&words(value)?)?,
            ("background", _) => self.background = colour(&words(value)?)?,
            ("series", Value::Array(items)) if !items.is_empty() => {
                self.series = items.iter().map(style).collect::<Result<_>>()?;
            }
            ("series", _) => return Err(Error::input("`series` must be a list of colours")),
            _ => {
                let others = ["format", "base", "background", "series"];
                let place = ROLES.iter().position(|role| role.0 == key).ok_or_else(|| {
                    Error::input(format!("unknown key `{}`", excerpt(key, 40)))
                        .with_hint(suggestion(key, ROLES.iter().map(|role| role.0).chain(others)))
                })?;
                self.styles[place] = style(value)?;
            }
        }
        Ok(())
    }

    /// The whole style of a role: nothing shows through from what was drawn before.
    pub fn style(&self, role: Role) -> Style {
        let own = match role {
            Role::Series(index) => self.series.get(index % self.series.len().max(1)),
            _ => ROLES.iter().position(|known| known.1 == role).map(|place| &self.styles[place]),
        };
        let text = self.styles[0].fg.unwrap_or_default();
        Style::reset().fg(text).bg(self.background).patch(own.copied().unwrap_or_default())
    }

    /// Whether colour alone fails to tell `role` from its fellows.
    pub fn needs_marker(&self, role: Role) -> bool {
        match role {
            Role::Series(index) if index >= self.series.len() => true,
            Role::Text | Role::Muted | Role::Guide | Role::Border | Role::Band | Role::Sample => {
                false
            }
            _ => self.is_monochrome(),
        }
    }

    /// The one cell that stands for `role` in a table: a square, or its marker without colour.
    pub fn key(&self, role: Role) -> char {
        if self.needs_marker(role) { role.marker() } else { '■' }
    }

    pub fn is_monochrome(&self) -> bool {
        self.series.iter().all(|style| style.fg.unwrap_or_default() == Color::Reset)
    }
}

fn words(value: &Value) -> Result<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(number) => Ok(number.to_string()),
        _ => Err(Error::input("this must be text in quotes, such as \"bold cyan\"")),
    }
}

fn colour(word: &str) -> Result<Color> {
    if word == "default" {
        return Ok(Color::Reset);
    }
    word.parse().map_err(|_| {
        Error::input(format!("`{}` is not a colour", excerpt(word, 40))).with_hint(
            "Use a name such as cyan or bright-red, a number from 0 to 255, #rrggbb, or default.",
        )
    })
}

/// Reads words such as `bold yellow on blue`.
fn style(value: &Value) -> Result<Style> {
    let text = words(value)?;
    let (front, back) = text.split_once(" on ").map_or((&*text, None), |(a, b)| (a, Some(b)));
    let mut style = Style { bg: back.map(str::trim).map(colour).transpose()?, ..Style::new() };
    for word in front.split_whitespace() {
        style = match word {
            "bold" => style.add_modifier(Modifier::BOLD),
            "dim" => style.add_modifier(Modifier::DIM),
            "italic" => style.add_modifier(Modifier::ITALIC),
            "underline" => style.add_modifier(Modifier::UNDERLINED),
            "reverse" => style.add_modifier(Modifier::REVERSED),
            _ => style.fg(colour(word)?),
        };
    }
    Ok(style)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from_folder(text: &str) -> Result<Theme> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("mine.toml"), text).unwrap();
        Theme::find("mine", Some(folder.path().to_owned()))
    }

    #[test]
    fn a_theme_overrides_only_what_it_names() {
        let theme = from_folder("accent = \"bold #102030 on 7\"\nbase = \"light\"").unwrap();
        let accent = theme.style(Role::Accent);
        let light = Theme::embedded("light").unwrap();
        assert_eq!((accent.fg, accent.bg), (Some(Color::Rgb(16, 32, 48)), Some(Color::Indexed(7))));
        assert_eq!(theme.style(Role::Good), light.style(Role::Good));
    }

    #[test]
    fn a_mistake_is_reported_with_its_line() {
        for (text, wanted) in [
            ("good = \"green\"\n\nbad = \"rde\"", "line 3: `rde` is not a colour"),
            ("\nacent = \"red\"", "Did you mean `accent`?"),
            ("good = \"green\"\nbad = ", "line 2"),
            ("series = []", "line 1: `series` must be a list"),
        ] {
            let message = from_folder(text).unwrap_err().to_string();
            assert!(message.contains(wanted), "{message}");
        }
    }

    #[test]
    fn only_mono_is_without_colour() {
        for theme in Theme::built_in().unwrap() {
            let is_plain = |(_, role): &(&str, Role)| theme.style(*role).fg == Some(Color::Reset);
            assert_eq!(ROLES.iter().all(is_plain), theme.name == "mono");
            assert_eq!(theme.is_monochrome(), theme.name == "mono");
        }
    }
}
