//! Keys and signals, on one channel.
//!
//! Neither thread is ever joined: after a hang-up, reading the terminal may never return.

use std::io;
use std::thread;
use std::time::Duration;

use crossbeam_channel::Receiver;
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;

/// How long a signal waits for a loop that is stuck writing to a stalled terminal.
const GRACE: Duration = Duration::from_millis(1500);

pub enum Event {
    Input(crossterm::event::Event),
    /// A signal asks the program to end.
    Stop,
    /// The program was stopped and has been continued, so the screen holds something else.
    Continued,
    Closed(io::Error),
}

pub fn listen() -> io::Result<Receiver<Event>> {
    let (keys, events) = crossbeam_channel::unbounded();
    let alarms = keys.clone();
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGCONT])?;
    thread::Builder::new().name("signals".into()).spawn(move || {
        for signal in signals.forever() {
            let _ = alarms.send(if signal == SIGCONT { Event::Continued } else { Event::Stop });
            if signal != SIGCONT {
                thread::sleep(GRACE);
                let _ = crossterm::terminal::disable_raw_mode();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    })?;
    thread::Builder::new().name("keys".into()).spawn(move || {
        let error = loop {
            match crossterm::event::read() {
                Ok(input) => _ = keys.send(Event::Input(input)),
                Err(error) => break error,
            }
        };
        let _ = keys.send(Event::Closed(error));
    })?;
    Ok(events)
}
