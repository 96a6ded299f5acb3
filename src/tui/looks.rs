//! The themes to cycle through, the glyph set and the mouse.

use super::glyphs::Glyphs;
use super::theme::Theme;
use crate::cli;
use crate::error::Result;

pub struct Looks {
    /// The one in use comes first.
    themes: Vec<Theme>,
    pub glyphs: Glyphs,
    pub has_mouse: bool,
}

impl Looks {
    pub fn new(asked: &cli::Looks) -> Result<Self> {
        let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
        let mut themes = Theme::built_in()?;
        match asked.theme.as_deref() {
            None if variable("NO_COLOR").is_some() => themes.retain(Theme::is_monochrome),
            name => {
                let chosen = Theme::load(name.unwrap_or(&themes[0].name))?;
                match themes.iter().position(|theme| theme.name == chosen.name) {
                    Some(place) => {
                        themes.rotate_left(place);
                        themes[0] = chosen;
                    }
                    None => themes.insert(0, chosen),
                }
            }
        }
        let glyphs = Glyphs::choose(asked.glyphs.as_deref(), variable);
        Ok(Self { themes, glyphs, has_mouse: asked.mouse })
    }

    pub fn theme(&self) -> &Theme {
        &self.themes[0]
    }

    /// Moves to the next theme, and says what happened.
    pub fn next_theme(&mut self) -> String {
        self.themes.rotate_left(1);
        match &self.themes[..] {
            [_] => "NO_COLOR is set. Start with --theme to use colours all the same.".to_owned(),
            _ => format!("Theme: {}", self.theme().name),
        }
    }
}
