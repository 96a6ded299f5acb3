//! A run without the explorer: progress on stderr, then one report.

use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::progress::Progress;
use super::{Exit, Format, Job, render};
use crate::cancel::Cancel;
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Sink, is_same_file};
use crate::plot;
use crate::problem::options::{SEED, STRICT};
use crate::signals::{self, Listener};
use crate::studies::{Context, Detail, Session, Status, View, Viewers, rng};
use crate::text::plain;

/// Signals closer together than this are one request.
const SIGNAL_GAP: Duration = Duration::from_millis(500);
/// How long cancelled work has to unwind before the process exits regardless.
const UNWIND_TIME: Duration = Duration::from_secs(1);
/// A run that will be drawn grows by one part in this many at a time, so that its curves of
/// convergence have points along their whole length. It counts as having begun at this many steps.
const PLOTTED_GROWTH: u64 = 2;
const FIRST_PLOTTED_STEPS: u64 = 32;

/// Whether the job's output is data rather than a report.
pub fn is_raw(job: &Job) -> bool {
    View::named(&job.settings.view)
        .is_ok_and(|view| view.raw_options.iter().any(|option| job.settings.has(option)))
}

pub fn run(job: &Job) -> Result<Exit> {
    // Opening a named pipe waits for its reader, so it comes while a signal still kills.
    let out = open_out(job)?;
    let plot = open_plot(job, out.as_ref())?;
    let is_stdout_taken = out.iter().chain(&plot).any(Sink::is_stdout);
    let progress = Arc::new(Progress::new());
    let bar = Arc::clone(&progress);
    let observer = Some(Arc::new(move |calls| bar.show_calls(calls)) as _);
    let context = Context { out, observer, is_plotted: plot.is_some(), ..Context::default() };
    listen(context.interrupt.clone(), context.cancel.clone())?;
    let outcome = Session::start(job.settings.clone(), &context).and_then(|mut session| {
        if is_raw(job) && !job.settings.has(&SEED) {
            // Raw output has no report to show the seed in, and it may never end.
            super::complain(&format!("seed {}\n", session.snapshot(Detail::Report).seed));
        }
        let is_complete = drive(&mut session, &context, &progress)?;
        session.finish()?;
        Ok((session, is_complete))
    });
    progress.clear();
    let is_given_up = |error: &Error| {
        context.cancel.check().is_err()
            || context.interrupt.check().is_err() && error.kind() == ErrorKind::Abandoned
    };
    let (mut session, is_complete) = match outcome {
        Err(error) if is_given_up(&error) => {
            context.out.iter().for_each(keep_partial);
            return Ok(Exit::Interrupted);
        }
        outcome => outcome?,
    };
    match &context.out {
        Some(out) if is_complete => out.commit()?,
        Some(out) => keep_partial(out),
        None => {}
    }
    if is_raw(job) {
        plot.map(|file| save_plot(job, &mut session, &file)).transpose()?;
        return Ok(if is_complete { Exit::Done } else { Exit::Interrupted });
    }
    let snapshot = session.snapshot(Detail::Report);
    let report = render(&snapshot, job.format.unwrap_or(Format::Text))?;
    // The answer is printed even if its picture cannot be saved, and the reverse.
    let saved = plot.map(|file| save_plot(job, &mut session, &file)).transpose();
    if is_stdout_taken {
        super::complain(&report);
    } else {
        super::print(&report)?;
    }
    saved?;
    Ok(if is_complete { Exit::of(&snapshot, job.settings.has(&STRICT)) } else { Exit::Interrupted })
}

/// Where the job's draws or raw output go, if it has any.
fn open_out(job: &Job) -> Result<Option<Sink>> {
    let Some(path) = job.out.as_deref().or(is_raw(job).then_some(Path::new("-"))) else {
        return Ok(None);
    };
    let out = Sink::create_apart_from(path, &job.inputs())?;
    if job.settings.has(&rng::RAW) && out.is_stdout() && std::io::stdout().is_terminal() {
        return Err(Error::input("--raw writes binary data, which would garble this terminal")
            .with_hint("Pipe it into a program, or use --dump N for text."));
    }
    Ok(Some(out))
}

/// Where the job's pictures go, if it asks for them.
fn open_plot(job: &Job, out: Option<&Sink>) -> Result<Option<Sink>> {
    let Some(path) = &job.plot else { return Ok(None) };
    let plot = Sink::create_apart_from(path, &job.inputs())?;
    let is_out = |out: &Path| out == path || is_same_file(out, path);
    if job.out.as_deref().is_some_and(is_out)
        || plot.is_stdout() && out.is_some_and(Sink::is_stdout)
    {
        return Err(Error::input(format!(
            "the draws and the pictures would both go to {}",
            path.display()
        ))
        .with_hint("Give --plot another name."));
    }
    Ok(Some(plot))
}

fn save_plot(job: &Job, session: &mut Session, file: &Sink) -> Result<()> {
    let snapshot = session.snapshot(Detail::Screen);
    let report = snapshot.report(&Viewers::default());
    let title = View::named(snapshot.view)?.heading(&job.settings);
    file.write(plot::svg(&title, &report, &snapshot.command).as_bytes())?;
    file.commit()
}

fn keep_partial(out: &Sink) {
    if let Some(path) = out.keep_partial() {
        let name = plain(&path.display().to_string());
        super::complain(&format!("The run was interrupted, so its output so far is in {name}.\n"));
    }
}

/// The first signal sets `interrupt`, which ends the run after its present step. A second one cancels
/// that step, and ends the process if the step does not notice.
fn listen(interrupt: Cancel, cancel: Cancel) -> Result<()> {
    let failed = |error| Error::run(format!("cannot listen for Ctrl-C: {error}"));
    let mut listener = Listener::new(&[]).map_err(failed)?;
    let respond = move || {
        listener.wait();
        interrupt.set();
        // A signal sent to the process and to its group is one request, not two.
        std::thread::sleep(SIGNAL_GAP);
        listener.clear();
        listener.wait();
        cancel.set();
        std::thread::sleep(UNWIND_TIME);
        crate::program::end_all();
        signals::pass_on_ctrl_c();
        std::process::exit(Exit::Interrupted as i32);
    };
    std::thread::Builder::new().name("signals".into()).spawn(respond).map_err(failed)?;
    Ok(())
}

/// Runs until the end or an interrupt, and returns whether it reached the end.
fn drive(session: &mut Session, context: &Context, progress: &Progress) -> Result<bool> {
    loop {
        let so_far = session.progress().steps.max(FIRST_PLOTTED_STEPS);
        match session.advance(if context.is_plotted {
            so_far / PLOTTED_GROWTH
        } else {
            u64::MAX
        })? {
            Status::Done => return Ok(true),
            _ if context.interrupt.check().is_err() => return Ok(false),
            Status::Waiting => session.wait(),
            Status::Running => {}
        }
        match session.calls() {
            Some(calls) => progress.show_calls(calls),
            None => progress.show_steps(session),
        }
    }
}
