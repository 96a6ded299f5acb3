//! The gallery: a list to search, beside what the selected entry shows.

use super::{Cursor, Prompt, window};
use crate::error::Result;
use crate::problem::Settings;
use crate::report::{Cell, Column, Line, Role, Table, Text};
use crate::studies::{self, Example, View};
use crate::tui::widgets::{Draw, Pane};

const SIZE: (u16, u16) = (100, 34);
const PREVIEW_ROWS: u16 = 6;

pub struct Gallery {
    entries: Vec<Example>,
    pub search: Prompt,
    pub cursor: Cursor,
}

impl Gallery {
    /// The gallery in the order of the course, open at the entry that `current` came from, or else
    /// at the first of its view.
    pub fn new(current: &Settings) -> Result<Self> {
        let entries = studies::examples()?;
        let is_kin = |entry: &Example| entry.settings.view == current.view;
        let same =
            entries.iter().position(|each| is_kin(each) && each.settings.title == current.title);
        let cursor = Cursor(same.or_else(|| entries.iter().position(is_kin)).unwrap_or(0));
        Ok(Self { entries, search: Prompt::default(), cursor })
    }

    /// The entries that hold every word searched for; those with it in their name come first.
    fn found(&self) -> Vec<&Example> {
        let search = self.search.text().to_lowercase();
        let holds =
            |text: String| search.split_whitespace().all(|word| text.to_lowercase().contains(word));
        let rank = |Example { name, chapter, settings }: &Example| {
            let heading = format!("{name} {} {}", settings.view, settings.title);
            let whole = format!("{heading} {chapter} {}", settings.about);
            [*name == search.trim(), holds(heading), holds(whole)].iter().position(|is_met| *is_met)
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
        found.get(self.cursor.within(found.len())).map(|entry| &entry.settings)
    }

    pub fn draw(&self, pane: &mut Pane) {
        let found = self.found();
        let row = |entry: &&Example| -> Vec<Cell> {
            let tab = View::named(&entry.settings.view).map_or("", |view| view.title);
            let [chapter, tab] = [&entry.chapter, tab].map(|text| Line::styled(Role::Muted, text));
            vec![(&entry.settings.title).into(), chapter.into(), entry.name.into(), tab.into()]
        };
        let columns = [
            Column::name("title"),
            Column::left("chapter"),
            Column::name("name"),
            Column::left("tab").rank(1),
        ];
        let table = Table::new(columns)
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
