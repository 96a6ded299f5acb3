//! A running study with its settings, threads and clock: the one engine behind the explorer,
//! the headless command and the library.

use std::time::{Duration, Instant};

use serde::Serialize;

use super::calling::Calling;
use super::sweep::{Curve, Sweep};
use super::{Context, Detail, Findings, Progress, Status, Study, View, Viewers};
use crate::error::{Error, Result};
use crate::problem::Settings;
use crate::problem::options::{MAX_TIME, SAMPLES, SEED, THREADS};
use crate::program::Calls;
use crate::report::{Report, Text};

/// How long one stride should take: short enough for keys to feel instant, long enough that
/// starting the threads costs nothing.
const STRIDE_TIME: Duration = Duration::from_millis(20);
const MAX_THREADS: u64 = 1024;
/// Room for the deepest formula that the parser accepts.
const STACK_BYTES: usize = 16 << 20;

/// A study at one moment. It serialises to the JSON report.
#[derive(Clone, Debug, Serialize)]
pub struct Snapshot {
    format: u32,
    /// The release that wrote the report.
    version: &'static str,
    pub view: &'static str,
    pub seed: u64,
    /// The command that reproduces these findings.
    pub command: String,
    #[serde(flatten)]
    pub findings: Findings,
    #[serde(flatten)]
    pub sweep: Option<Curve>,
    /// The calls to the user's program, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub program: Option<Calls>,
    #[serde(skip)]
    pub progress: Progress,
    #[serde(skip)]
    pub status: Status,
    /// Time spent working.
    #[serde(skip)]
    pub seconds: f64,
}

impl Snapshot {
    /// The snapshot of finished work that no session produced.
    pub fn finished(view: &'static str, seed: u64, command: String, findings: Findings) -> Self {
        let progress = Progress::default();
        let status = Status::Done;
        let version = env!("CARGO_PKG_VERSION");
        Self {
            format: 1,
            version,
            view,
            seed,
            command,
            findings,
            sweep: None,
            program: None,
            progress,
            status,
            seconds: 0.0,
        }
    }

    pub fn report(&self, viewers: &Viewers) -> Report {
        let mut report = self.findings.report(viewers);
        report
            .details
            .extend(self.program.map(|calls| Text::default().notes([calls.summary()]).into()));
        self.sweep.iter().fold(report, |report, curve| curve.add_to(report))
    }

    pub fn has_warnings(&self) -> bool {
        !self.findings.warnings().is_empty() || self.sweep.as_ref().is_some_and(Curve::has_warnings)
    }
}

pub struct Session {
    view: &'static View,
    settings: Settings,
    seed: u64,
    study: Box<dyn Study>,
    sweep: Option<Sweep>,
    calling: Option<Calling>,
    pool: rayon::ThreadPool,
    max_time: Option<f64>,
    status: Status,
    seconds: f64,
    stride: u64,
}

impl Session {
    /// A seed for a run that was given none.
    pub fn random_seed() -> String {
        rand::random::<u32>().to_string()
    }

    /// Checks the settings and sets up the study, without running it.
    pub fn start(mut settings: Settings, context: &Context) -> Result<Self> {
        let view = View::named(&settings.view)?;
        let context = &Context { is_seed_drawn: !settings.has(&SEED), ..context.clone() };
        if context.is_seed_drawn {
            settings.set(&SEED, Self::random_seed());
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = settings.count(&THREADS, 1..=MAX_THREADS)?.map_or(cores, |n| n as usize);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(STACK_BYTES)
            .build()
            .map_err(|error| Error::run(format!("cannot start {threads} threads: {error}")))?;
        let seed = settings.seed()?;
        let max_time = settings.max_time()?;
        let calling = Calling::attach(&mut settings, context, threads)?;
        let began = Instant::now();
        calling.iter().for_each(|calling| calling.begin_stride(Progress::default(), max_time));
        let started = pool.install(|| {
            let study = (view.start)(&settings, context)?;
            Ok::<_, Error>((Sweep::start(view, &settings, context, &*study)?, study))
        });
        calling.as_ref().and_then(Calling::halted).transpose()?;
        let (sweep, study) = started?;
        let status = Status::Running;
        Ok(Self {
            view,
            settings,
            seed,
            study,
            sweep,
            seconds: if calling.is_some() { began.elapsed().as_secs_f64() } else { 0.0 },
            calling,
            pool,
            max_time,
            status,
            stride: 256,
        })
    }

    /// Takes up to `steps` steps, but no more than fit in a few hundredths of a second.
    pub fn advance(&mut self, steps: u64) -> Result<Status> {
        if self.status == Status::Done {
            return Ok(Status::Done);
        }
        if let Some(calling) = &self.calling {
            calling.begin_stride(self.progress(), self.max_time.map(|limit| limit - self.seconds));
            self.stride = calling.program.stride();
        }
        let steps = steps.min(self.stride);
        let began = Instant::now();
        let status = self.pool.install(|| match &mut self.sweep {
            Some(sweep) => sweep.advance(&mut *self.study, steps),
            None => self.study.advance(steps),
        });
        let took = began.elapsed();
        self.seconds += took.as_secs_f64();
        if let Some(status) = self.calling.as_ref().and_then(Calling::halted) {
            self.status = status?;
            return Ok(self.status);
        }
        self.status = status?;
        self.keep_findings();
        if self.status == Status::Running && (steps == self.stride || took > STRIDE_TIME) {
            let factor = STRIDE_TIME.div_duration_f64(took).clamp(0.25, 4.0);
            self.stride =
                ((steps as f64 * factor).ceil() as u64).min(1 << 40).max(self.study.least_stride());
        }
        if self.max_time.is_some_and(|limit| self.seconds >= limit) {
            self.status = Status::Done;
        }
        Ok(self.status)
    }

    /// Keeps the findings that stand for the run if its program is halted in the next stride.
    fn keep_findings(&mut self) {
        let Some(mut calling) = self.calling.take() else { return };
        let mut snapshot = calling.program.without_calls(|| self.describe(calling.detail));
        if self.status != Status::Done {
            // The run was planned for its whole budget, so no smaller one gives these digits.
            let mut pinned = self.pinned();
            for option in [&SAMPLES, &MAX_TIME] {
                pinned.set_list(option, self.settings.list(option).to_vec());
            }
            snapshot.command = self.command(&pinned);
        }
        calling.kept = Some(snapshot);
        self.calling = Some(calling);
    }

    /// Sleeps a moment after [`Status::Waiting`]. The time counts towards `--max-time`.
    pub fn wait(&mut self) {
        std::thread::sleep(STRIDE_TIME);
        self.seconds += STRIDE_TIME.as_secs_f64();
    }

    pub fn progress(&self) -> Progress {
        let progress = self.study.progress();
        let swept = self.sweep.as_ref().map_or(0, Sweep::evaluations);
        Progress { evaluations: progress.evaluations.saturating_add(swept), ..progress }
    }

    pub fn head_start_time(&self) -> Option<Duration> {
        self.study.head_start_time()
    }

    /// The share of the work that is done, where its end is known.
    pub fn share_done(&self) -> Option<f64> {
        let Progress { steps, budget, .. } = self.progress();
        let by_steps = budget.map(|budget| steps as f64 / budget as f64);
        let by_steps =
            by_steps.map(|share| self.sweep.as_ref().map_or(share, |all| all.share_done(share)));
        let by_time = self.max_time.map(|limit| self.seconds / limit);
        by_steps.into_iter().chain(by_time).reduce(f64::max).map(|share| share.min(1.0))
    }

    pub fn calls(&self) -> Option<Calls> {
        self.calling.as_ref().map(|calling| calling.program.calls())
    }

    pub fn snapshot(&mut self, detail: Detail) -> Snapshot {
        let snapshot =
            match self.calling.as_ref().map(|each| (each.kept.clone(), each.program.clone())) {
                Some((Some(kept), _)) => kept,
                Some((None, program)) => program.without_calls(|| self.describe(detail)),
                None => self.describe(detail),
            };
        Snapshot { program: self.calls(), status: self.status, ..snapshot }
    }

    fn pinned(&self) -> Settings {
        let mut pinned = self.settings.clone();
        self.study.pin(&mut pinned);
        pinned
    }

    fn command(&self, pinned: &Settings) -> String {
        let mut command = self.view.command(pinned);
        if let Some(path) = self.study.required_out() {
            command += &format!(" --out={}", super::view::quote(path));
        }
        command
    }

    fn describe(&mut self, detail: Detail) -> Snapshot {
        let findings = self.pool.install(|| self.study.findings(detail));
        let command = self.command(&self.pinned());
        Snapshot {
            sweep: self.pool.install(|| self.sweep.as_mut().map(Sweep::curve)),
            progress: self.progress(),
            status: self.status,
            seconds: self.seconds,
            ..Snapshot::finished(self.view.name, self.seed, command, findings)
        }
    }

    /// Lets the study write the rest of `--out`.
    pub fn finish(&mut self) -> Result<()> {
        if self.calling.as_ref().is_some_and(Calling::is_interrupted) {
            return Ok(());
        }
        self.pool.install(|| self.study.finish())
    }
}
