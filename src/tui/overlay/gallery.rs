//! The gallery: a list to search, beside what the selected entry shows.

use super::{Cursor, Prompt, window};
use crate::error::Result;
use crate::problem::Settings;
use crate::report::{Cell, Column, Line, Role, Table, Text};
use crate::studies::{self, View};
use crate::tui::widgets::{Draw, Pane};

const SIZE: (u16, u16) = (100, 34);
const PREVIEW_ROWS: u16 = 6;

pub struct Gallery {
    entries: Vec<(&'static str, Settings)>,
    pub search: Prompt,
    pub cursor: Cursor,
}

impl Gallery {
    /// The gallery, with the entries of `view` first.
    pub fn new(view: &View) -> Result<Self> {
        let mut entries = studies::examples()?;
        entries.sort_by_key(|(_, settings)| settings.view != view.name);
        Ok(Self { entries, search: Prompt::default(), cursor: Cursor::default() })
    }

    /// The entries that hold every word searched for; those with it in their name come first.
    fn found(&self) -> Vec<&(&'static str, Settings)> {
        let search = self.search.text().to_lowercase();
        let holds =
            |text: String| search.split_whitespace().all(|word| text.to_lowercase().contains(word));
        let rank = |(name, entry): &(&str, Settings)| {
            let heading = format!("{name} {} {}", entry.view, entry.title);
            let tests =
                [*name == search.trim(), holds(heading.clone()), holds(heading + &entry.about)];
            tests.iter().position(|is_met| *is_met)
        };
        let mut found: Vec<_> = self.entries.iter().filter(|entry| rank(entry).is_some()).collect();
        found.sort_by_key(|entry| rank(entry));
        found
    }

    pub fn select(&mut self, step: isize) {
        self.cursor.step(step, self.found().len());
    }

    pub fn selected(&self) -> Option<&Settings> {
        let found = self.found();
        found.get(self.cursor.within(found.len())).map(|entry| &entry.1)
    }

    pub fn draw(&self, pane: &mut Pane) {
        let found = self.found();
        let row = |(name, entry): &&(&str, Settings)| -> Vec<Cell> {
            let tab = View::named(&entry.view).map_or("", |view| view.title);
            vec![name.into(), Line::styled(Role::Muted, tab).into(), (&entry.title).into()]
        };
        let table = Table::new([Column::name("name"), Column::left("tab"), Column::name("title")])
            .rows(found.iter().map(row))
            .selected(self.cursor.within(found.len()));
        let preview = self.selected().map_or(Text::new("Nothing matches."), |entry| {
            Text::new(Line::styled(Role::Title, &entry.title)).line(&entry.about)
        });
        let size = (SIZE.0.min(pane.width()), SIZE.1.min(pane.height().saturating_sub(1)));
        let title = format!("Gallery: {} of {}", found.len(), self.entries.len());
        window(pane, ((pane.width() - size.0) / 2, 1), size, &title, |inside| {
            let width = inside.width();
            let list = inside.height().saturating_sub(PREVIEW_ROWS + 2);
            let x = inside.text(0, 0, "Search: ", Role::Muted);
            self.search.draw(&mut inside.part(x, 0, width, 1));
            table.draw(&mut inside.part(0, 1, width, list));
            inside.text(0, list + 1, &"─".repeat(usize::from(width)), Role::Border);
            preview.draw(&mut inside.part(0, list + 2, width, PREVIEW_ROWS));
        });
    }
}
