//! Keys and signals, on one channel.
//!
//! Neither thread is ever joined: after a hang-up, reading the terminal may never return.

use std::io;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use crossterm::event::{KeyCode, KeyModifiers};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGQUIT, SIGTSTP};

use super::terminal;
use crate::signals::{self, Listener};

/// How long a signal waits for an event loop that is stuck writing to a stalled terminal.
const GRACE: Duration = Duration::from_millis(1500);

pub enum Event {
    Input(crossterm::event::Event),
    /// A signal asks the process to end.
    Stop,
    /// The process was stopped and has been continued, so the screen holds something else.
    Continued,
    Closed(io::Error),
}

pub fn listen() -> io::Result<Receiver<Event>> {
    let (sender, events) = crossbeam_channel::unbounded();
    let listener = Listener::new(&[SIGHUP, SIGQUIT, SIGTSTP, SIGCONT])?;
    let signal_sender = sender.clone();
    thread::Builder::new()
        .name("signals".into())
        .spawn(move || forward_signals(listener, &signal_sender))?;
    thread::Builder::new().name("keys".into()).spawn(move || forward_keys(&sender))?;
    Ok(events)
}

fn forward_signals(mut listener: Listener, events: &Sender<Event>) {
    while let Some(signal) = listener.wait() {
        match signal {
            SIGTSTP => terminal::stop_process(),
            SIGCONT => _ = events.send(Event::Continued),
            _ => {
                let _ = events.send(Event::Stop);
                thread::sleep(GRACE);
                let _ = crossterm::terminal::disable_raw_mode();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    }
}

fn forward_keys(events: &Sender<Event>) {
    let error = loop {
        match terminal::read_input() {
            Ok(Some(input)) => {
                if is_ctrl_c(&input) {
                    signals::note_ctrl_c_key();
                }
                let _ = events.send(Event::Input(input));
            }
            Ok(None) => {}
            Err(error) => break error,
        }
    };
    let _ = events.send(Event::Closed(error));
}

fn is_ctrl_c(input: &crossterm::event::Event) -> bool {
    input
        .as_key_event()
        .is_some_and(|key| key.code == KeyCode::Char('c') && key.modifiers == KeyModifiers::CONTROL)
}
