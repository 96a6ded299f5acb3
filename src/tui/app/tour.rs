//! The tour: the stops of the course, opened one after another with what each has to say.

use super::{App, tab_of};
use crate::error::Result;
use crate::problem::Settings;
use crate::problem::course::{self, Stop};
use crate::problem::options::{METHOD, SEED};
use crate::report::{Line, Role, Text};
use crate::studies;
use crate::tui::looks::Looks;

#[derive(Default)]
pub struct Tour {
    /// Empty until the tour begins.
    stops: Vec<Stop>,
    place: usize,
    /// The tab that holds the present stop, unless the user has left the tour.
    tab: Option<usize>,
}

impl Tour {
    /// The stop that this tab is showing, if it is showing one.
    pub fn stop_on(&self, tab: usize) -> Option<&Stop> {
        self.stops.get(self.place).filter(|_| self.tab == Some(tab))
    }

    /// Keeps the place, for the tour to go on from.
    pub fn leave(&mut self) {
        self.tab = None;
    }

    /// What stands in the place of the tab bar.
    pub fn bar(&self, tab: usize) -> Option<Line> {
        let stop = self.stop_on(tab)?;
        let count = format!(" Tour {} of {} ", self.place + 1, self.stops.len());
        let chapter = Line::from(" ").and(Role::Selection, count).and(Role::Title, "  ");
        let view = studies::VIEWS[tab].title;
        Some(
            chapter
                .and(Role::Title, &stop.chapter)
                .and(Role::Muted, format!(", in the {view} tab")),
        )
    }

    pub fn notes(&self, tab: usize) -> Option<Text> {
        let part = |text: Text, (label, words): (&str, &str)| {
            text.line(Line::styled(Role::Accent, format!("{label:7}")).and(Role::Text, words))
        };
        Some(self.stop_on(tab)?.parts().into_iter().fold(Text::default(), part))
    }
}

fn settings_of(stop: &Stop) -> Result<Settings> {
    let mut settings = studies::example(&stop.example)?;
    stop.method.iter().for_each(|method| settings.set(&METHOD, method));
    Ok(settings)
}

impl App {
    /// Starts on stop `place`.
    pub fn launch_tour(stops: Vec<Stop>, place: usize, looks: Looks) -> Result<Self> {
        let mut app = Self::launch(settings_of(&stops[place])?, looks)?;
        // The first stop's own options must not follow the tour to the others.
        let seed = studies::Session::random_seed();
        app.launched = Settings::new(app.view().name);
        app.launched.set(&SEED, seed);
        app.tour = Tour { stops, place, tab: Some(app.tab) };
        Ok(app)
    }

    /// Goes `step` stops on. From outside the tour, it goes to the stop where the tour was left.
    pub(super) fn travel(&mut self, step: isize) -> Result<()> {
        if self.tour.stops.is_empty() {
            self.tour.stops = course::stops()?;
        }
        let step = if self.tour.stop_on(self.tab).is_some() { step } else { 0 };
        let place = self.tour.place.checked_add_signed(step);
        let Some(place) = place.filter(|&place| place < self.tour.stops.len()) else {
            self.say(match step {
                ..0 => "This is the first stop.",
                _ => {
                    "That was the last stop. g opens the whole gallery, and enter edits any field."
                }
            });
            return Ok(());
        };
        let settings = settings_of(&self.tour.stops[place])?;
        let tab = tab_of(&settings);
        self.open(settings);
        self.tour.place = place;
        self.tour.tab = Some(tab);
        Ok(())
    }
}
