//! A running study with its settings, threads and clock: the one engine behind the explorer,
//! the headless command and the library.

use std::time::{Duration, Instant};

use serde::Serialize;

use super::sweep::{Curve, Sweep};
use super::{Context, Detail, Findings, Progress, Status, Study, View, Viewers};
use crate::error::{Error, Result};
use crate::problem::Settings;
use crate::problem::options::{SEED, THREADS};
use crate::report::Report;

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
            progress,
            status,
            seconds: 0.0,
        }
    }

    pub fn report(&self, viewers: &Viewers) -> Report {
        let report = self.findings.report(viewers);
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
        let (sweep, study) = pool.install(|| {
            let study = (view.start)(&settings, context)?;
            Ok::<_, Error>((Sweep::start(view, &settings, context, &*study)?, study))
        })?;
        let status = Status::Running;
        Ok(Self {
            view,
            settings,
            seed,
            study,
            sweep,
            pool,
            max_time,
            status,
            seconds: 0.0,
            stride: 256,
        })
    }

    /// Takes up to `steps` steps, but no more than fit in a few hundredths of a second.
    pub fn advance(&mut self, steps: u64) -> Result<Status> {
        if self.status == Status::Done {
            return Ok(Status::Done);
        }
        let steps = steps.min(self.stride);
        let began = Instant::now();
        self.status = self.pool.install(|| match &mut self.sweep {
            Some(sweep) => sweep.advance(&mut *self.study, steps),
            None => self.study.advance(steps),
        })?;
        let took = began.elapsed();
        self.seconds += took.as_secs_f64();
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

    pub fn snapshot(&mut self, detail: Detail) -> Snapshot {
        let findings = self.pool.install(|| self.study.findings(detail));
        let mut pinned = self.settings.clone();
        self.study.pin(&mut pinned);
        let mut command = self.view.command(&pinned);
        if let Some(path) = self.study.required_out() {
            command += &format!(" --out={}", super::view::quote(path));
        }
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
        self.pool.install(|| self.study.finish())
    }
}
