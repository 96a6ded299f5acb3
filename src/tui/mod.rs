//! The explorer: one loop that takes in keys and snapshots, and sends out frames.

mod app;
mod events;
mod fields;
mod glyphs;
mod keymap;
mod looks;
mod overlay;
mod page;
mod terminal;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod theme;
mod throttle;
mod widgets;

use std::io;
use std::time::{Duration, Instant};

use crossbeam_channel::select;

use crate::cli::{self, Exit};
use crate::error::{Error, Result};
use crate::problem::{Settings, course};
use app::{App, Effect, Urgency};
use events::Event;
use looks::Looks;
use terminal::Terminal;
use throttle::Throttle;

/// How often an idle explorer checks that its terminal is still there.
const HEARTBEAT: Duration = Duration::from_millis(500);

/// Explores `settings` until the user quits, then prints the result and its command.
pub fn explore(settings: Settings, looks: &cli::Looks) -> Result<Exit> {
    crate::input::keep_for_replay();
    show(App::launch(settings, Looks::new(looks)?)?, looks)
}

/// Explores the course, from stop `first`.
pub fn tour(stops: Vec<course::Stop>, first: usize, looks: &cli::Looks) -> Result<Exit> {
    crate::input::keep_for_replay();
    show(App::launch_tour(stops, first, Looks::new(looks)?)?, looks)
}

fn show(mut app: App, looks: &cli::Looks) -> Result<Exit> {
    let unusable = |error: io::Error| {
        Error::run(format!("cannot use this terminal: {error}")).with_hint("Try --print.")
    };
    let events = events::listen().map_err(unusable)?;
    let mut terminal = Terminal::open(looks.mouse).map_err(unusable)?;
    let ending = serve(&mut app, &mut terminal, &events, Throttle::new(looks.fps));
    drop(terminal);
    // An error here means that the terminal has gone, and with it anyone to tell.
    let Ok(is_interrupted) = ending else { return Ok(Exit::Interrupted) };
    let (report, exit) = app.outcome()?;
    cli::print(&report)?;
    Ok(if is_interrupted { Exit::Interrupted } else { exit })
}

/// The event loop. It ends with whether it was interrupted, rather than quit.
fn serve(
    app: &mut App,
    terminal: &mut Terminal,
    events: &crossbeam_channel::Receiver<Event>,
    mut throttle: Throttle,
) -> io::Result<bool> {
    let wake = app.wake();
    let mut urgency = Urgency::Now;
    loop {
        let size = terminal.size()?;
        urgency = urgency.max(app.collect());
        if urgency > Urgency::None && throttle.wait(urgency, Instant::now()).is_zero() {
            let began = Instant::now();
            let sent = terminal.show(app.frame(size))?;
            throttle.record(sent, began, Instant::now());
            urgency = if sent.is_some() { Urgency::None } else { urgency };
        }
        let patience = match urgency {
            Urgency::None => HEARTBEAT,
            _ => throttle.wait(urgency, Instant::now()).min(HEARTBEAT),
        };
        let first = select! {
            recv(events) -> event => event.ok(),
            recv(wake) -> _ => None,
            default(patience) => None,
        };
        for event in first.into_iter().chain(events.try_iter()) {
            urgency = Urgency::Now;
            throttle.enliven(Instant::now());
            let effect = match event {
                Event::Input(input) => app.handle(input),
                Event::Stop => Some(Effect::Interrupt),
                Event::Continued => terminal.reenter().map(|()| None)?,
                Event::Closed(error) => return Err(error),
            };
            match effect {
                Some(Effect::Quit) => return Ok(false),
                Some(Effect::Interrupt) => return Ok(true),
                Some(Effect::Suspend) => terminal.suspend()?,
                Some(Effect::Redraw) => terminal.forget(),
                Some(Effect::Copy(text)) => terminal.copy(&text)?,
                Some(Effect::Mouse(is_on)) => terminal.set_mouse(is_on)?,
                None => {}
            }
        }
    }
}
