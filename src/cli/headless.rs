//! A run without the explorer: progress on stderr, then one report.

use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::{Exit, Format, Job, render};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::problem::options::STRICT;
use crate::studies::{Context, Detail, Session, Sink, Status, View, rng};
use crate::text::number;

/// A run shorter than this shows no progress bar.
const QUIET_TIME: Duration = Duration::from_millis(500);
/// Signals closer together than this are one request.
const SIGNAL_GAP: Duration = Duration::from_millis(500);
const BAR_STEPS: u64 = 1000;

/// Whether the job's output is data rather than a report.
pub fn is_raw(job: &Job) -> bool {
    View::named(&job.settings.view)
        .is_ok_and(|view| view.raw_options.iter().any(|option| job.settings.has(option)))
}

pub fn run(job: &Job) -> Result<Exit> {
    let cancel = Cancel::default();
    let interrupted = listen(cancel.clone())?;
    let stdout = Path::new("-");
    let path = job.out.as_deref().or(is_raw(job).then_some(stdout));
    let is_binary = job.settings.has(&rng::RAW);
    if is_binary && path == Some(stdout) && std::io::stdout().is_terminal() {
        return Err(Error::input("--raw writes binary data, which would garble this terminal")
            .with_hint("Pipe it into a program, or use --dump N for text."));
    }
    let context =
        Context { out: path.map(Sink::create).transpose()?, cancel, ..Context::default() };
    let mut session = Session::start(job.settings.clone(), &context)?;
    let is_complete = match drive(&mut session, &interrupted) {
        Err(_) if context.cancel.check().is_err() => return Ok(Exit::Interrupted),
        ending => ending?,
    };
    session.finish()?;
    context.out.iter().try_for_each(Sink::commit)?;
    if is_raw(job) {
        return Ok(if is_complete { Exit::Done } else { Exit::Interrupted });
    }
    let snapshot = session.snapshot(Detail::Report);
    let report = render(&snapshot, job.format.unwrap_or(Format::Text))?;
    if path == Some(stdout) {
        super::complain(&report);
    } else {
        super::print(&report)?;
    }
    Ok(if is_complete { Exit::of(&snapshot, job.settings.has(&STRICT)) } else { Exit::Interrupted })
}

/// The first Ctrl-C sets the flag, which ends the run after its present step. A later one gives
/// that step up, and ends the process if even that goes unheard.
fn listen(cancel: Cancel) -> Result<Arc<AtomicBool>> {
    let failed = |error| Error::run(format!("cannot listen for Ctrl-C: {error}"));
    let mut signals = Signals::new([SIGINT, SIGTERM]).map_err(failed)?;
    let interrupted = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&interrupted);
    let listener = move || {
        signals.forever().next();
        flag.store(true, Ordering::Relaxed);
        // A signal sent to the process and to its group is one request, not two.
        std::thread::sleep(SIGNAL_GAP);
        signals.pending().for_each(drop);
        signals.forever().next();
        cancel.set();
        std::thread::sleep(2 * SIGNAL_GAP);
        std::process::exit(Exit::Interrupted as i32);
    };
    std::thread::Builder::new().spawn(listener).map_err(failed)?;
    Ok(interrupted)
}

/// Runs to the end, or to an interrupt; true if it reached the end.
fn drive(session: &mut Session, interrupted: &AtomicBool) -> Result<bool> {
    let began = Instant::now();
    let shows_progress = std::io::stderr().is_terminal();
    let mut bar = None;
    loop {
        match session.advance(u64::MAX)? {
            Status::Done => return Ok(true),
            _ if interrupted.load(Ordering::Relaxed) => return Ok(false),
            Status::Waiting => session.wait(),
            Status::Running => {}
        }
        if shows_progress && began.elapsed() > QUIET_TIME {
            let share = session.share_done();
            let progress = session.progress();
            let bar = bar.get_or_insert_with(|| progress_bar(share.is_some()));
            bar.set_message(format!(
                "{} {}",
                number::compact(progress.steps as f64),
                progress.unit
            ));
            bar.set_position((share.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
        }
    }
}

fn progress_bar(has_end: bool) -> ProgressBar {
    let template = match has_end {
        true => "[{bar:28}] {msg}, {eta} left (Ctrl-C: the result so far)",
        false => "{msg} in {elapsed} (Ctrl-C: the result so far)",
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(BAR_STEPS)
        .with_style(style.progress_chars("=> "))
        .with_finish(indicatif::ProgressFinish::AndClear)
}
