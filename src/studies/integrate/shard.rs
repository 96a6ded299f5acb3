//! One run shared among machines: `--shard I/N` does a share of the chunks and saves its
//! state, and `merge` joins the shares into the digits of the single run.
//!
//! A shard file is a line `mcview-shard FORMAT CRC32`, then the JSON that the checksum covers.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::race::HEADLESS_BUDGET;
use super::{Findings, VIEW};
use crate::error::{Error, Result};
use crate::methods::estimator::{Method, Run, RunState};
use crate::problem::options::{
    ABS_TOL, CACHE, Knob, MAX_TIME, METHOD, Opt, REL_TOL, SAMPLES, STRICT,
};
use crate::problem::{Settings, file};
use crate::studies::shared::{InputNotes, Request};
use crate::studies::{self, Context, Detail, Progress, Sink, Skipped, Snapshot, Status, Study};
use crate::text::number::count_literal;

pub static SHARD: Opt = Opt::new(
    "shard",
    "I/N",
    "Do share I of N, counted from 1, and save it with --out; needs --seed",
)
.knob(Knob::Hidden);

const MAGIC: &str = "mcview-shard";
const FORMAT: u32 = 1;
const MAX_SHARDS: u64 = 1_000_000;
const EMPTY: &str = "This shard has no samples, since the run has fewer chunks than shards. Merge it \
                     with the others all the same.";

/// What every shard of one run has in common.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Identity {
    /// Another release may draw other points, so shards of two releases do not mix.
    release: String,
    /// The command of the single run.
    command: String,
    seed: u64,
    shards: u64,
    level: f64,
    exact: Option<f64>,
    skipped: Vec<Skipped>,
    /// The checksum of the data's contents, which the command names only by their paths.
    #[serde(default)]
    data: Option<u32>,
    #[serde(default)]
    input: InputNotes,
}

#[derive(Serialize, Deserialize)]
struct ShardFile {
    run: Identity,
    shard: u64,
    /// Each method's state, and the seconds it took.
    methods: Vec<(RunState, f64)>,
}

pub struct Shard {
    request: Request,
    identity: Identity,
    shard: u64,
    budget: u64,
    sink: Sink,
    /// Each method's run, and its stretch of the whole run's evaluations.
    runs: Vec<(Run, Range<u64>)>,
    steps: u64,
}

impl Shard {
    pub fn start(settings: &Settings, context: &Context) -> Result<Self> {
        let read = |text: &str| {
            let (shard, shards) = text.split_once('/')?;
            let shard = shard.trim().parse().ok()?;
            let shards = shards.trim().parse().ok()?;
            (1 <= shard && shard <= shards && shards <= MAX_SHARDS).then_some((shard, shards))
        };
        let (shard, shards) = settings
            .parsed(&SHARD, "I/N with I from 1 to N, and N at most a million", read)?
            .unwrap_or((1, 1));
        if settings.has(&crate::studies::sweep::SWEEP) {
            return Err(Error::input("--shard saves one run, so it cannot --sweep")
                .with_hint("Give each job its own value of the parameter instead."));
        }
        if context.is_seed_drawn {
            return Err(Error::input("--shard needs --seed, the same for every shard"));
        }
        if let Some(option) =
            [&ABS_TOL, &REL_TOL, &MAX_TIME].into_iter().find(|option| settings.has(option))
        {
            return Err(Error::input(format!(
                "--shard cannot stop at --{}, since shards do not communicate",
                option.name
            ))
            .with_hint("Give the whole run's budget with -n."));
        }
        let sink = context
            .out
            .clone()
            .ok_or_else(|| Error::input("--shard needs --out FILE, to save its share in"))?;
        let request = Request::new(settings, context, Method::default_for)?;
        let budget = settings.samples()?.unwrap_or(HEADLESS_BUDGET);
        request.check_strata(budget)?;
        let mut whole = settings.clone();
        [&SHARD, &STRICT, &CACHE].into_iter().for_each(|option| whole.unset(option));
        whole.set(&METHOD, &request.list);
        whole.set(&SAMPLES, count_literal(budget));
        let identity = Identity {
            release: env!("CARGO_PKG_VERSION").to_owned(),
            command: VIEW.command(&whole),
            seed: settings.seed()?,
            shards,
            level: request.level,
            exact: request.integrands.problem.exact,
            skipped: request.skipped.clone(),
            data: request.integrands.problem.data_checksum(),
            input: InputNotes::of(&request.integrands.problem),
        };
        Ok(Self { request, identity, shard, budget, sink, runs: Vec::new(), steps: 0 })
    }

    fn length(&self) -> Option<u64> {
        self.runs.iter().map(|(_, span)| span.end - span.start).max()
    }
}

impl Study for Shard {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let Request { integrands, methods, setup, .. } = &self.request;
        for method in &methods[self.runs.len()..] {
            let mut run = Run::new(integrands, method, self.budget, setup)?;
            let span = run.skip_to_shard(self.shard - 1, self.identity.shards, self.budget);
            self.runs.push((run, span));
        }
        self.steps = self.steps.saturating_add(steps).min(self.length().unwrap_or(0));
        for (run, span) in &mut self.runs {
            run.advance_shard(span.start + self.steps, span.end)?;
        }
        Ok(if Some(self.steps) == self.length() { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        Progress {
            steps: self.steps,
            unit: "samples",
            budget: self.length(),
            evaluations: self.steps * self.runs.len() as u64,
        }
    }

    fn findings(&mut self, _: Detail) -> studies::Findings {
        let Identity { level, exact, skipped, input, .. } = self.identity.clone();
        let outcome = |(run, span): &(Run, Range<u64>)| {
            let mut outcome = run.outcome(level);
            // A run of few chunks leaves some shards nothing to do, which is no fault.
            outcome.warnings.retain(|_| !span.is_empty());
            outcome
        };
        let mut findings =
            Findings::new(self.runs.iter().map(outcome).collect(), level, exact, skipped, input);
        if self.length() == Some(0) {
            findings.input.notes.push(EMPTY.to_owned());
        }
        findings.into()
    }

    fn pin(&self, _: &mut Settings) {}

    fn required_out(&self) -> Option<&str> {
        Some(self.sink.name())
    }

    fn finish(&mut self) -> Result<()> {
        if Some(self.steps) != self.length() {
            self.sink.discard();
            return Ok(());
        }
        let methods =
            self.runs.iter().map(|(run, _)| (run.state().clone(), run.seconds())).collect();
        let body = serde_json::to_string(&ShardFile {
            run: self.identity.clone(),
            shard: self.shard,
            methods,
        })
        .map_err(|error| Error::run(format!("cannot write the shard: {error}")))?;
        self.sink.write(
            format!("{MAGIC} {FORMAT} {:08x}\n{body}\n", crc32fast::hash(body.as_bytes()))
                .as_bytes(),
        )
    }
}

fn read(path: &Path) -> Result<ShardFile> {
    let text = file::read_text(path)?;
    let refuse = |cause: &str| Error::input(format!("{} {cause}", path.display()));
    let (head, body) =
        text.split_once('\n').map_or((&*text, ""), |(head, body)| (head, body.trim_end()));
    let damaged = || refuse("is damaged or cut short").with_hint("Run its shard again.");
    match head.split_whitespace().collect::<Vec<_>>()[..] {
        [MAGIC, format, ..] if format.parse().is_ok_and(|format: u32| format > FORMAT) => {
            Err(refuse(&format!("is in shard format {format}, which needs a newer mcview")))
        }
        [MAGIC, _, checksum]
            if u32::from_str_radix(checksum, 16) == Ok(crc32fast::hash(body.as_bytes())) =>
        {
            let is_sound = |file: &ShardFile| {
                let is_numbered = 1 <= file.shard
                    && file.shard <= file.run.shards
                    && file.run.shards <= MAX_SHARDS;
                is_numbered && file.methods.iter().all(|(state, _)| state.is_sound())
            };
            serde_json::from_str(body).ok().filter(is_sound).ok_or_else(damaged)
        }
        [MAGIC, ..] => Err(damaged()),
        _ => Err(refuse("is not a shard file")
            .with_hint("Shard files are written by --shard I/N --out FILE.")),
    }
}

/// The result of the shards in `paths`, in any order.
pub fn merge(paths: &[PathBuf]) -> Result<Snapshot> {
    let Some(first) = paths.first() else {
        return Err(Error::input("there are no shard files to merge"));
    };
    let identity = read(first)?.run;
    let foreign = |path: &Path, run: &Identity| {
        let of = |run: &Identity| {
            format!("{} shards, by mcview {}, of `{}`", run.shards, run.release, run.command)
        };
        Error::input(format!(
            "{} is a shard of another run than {}",
            path.display(),
            first.display()
        ))
        .with_hint(format!(
            "It is one of {}; the other is one of {}.",
            of(run),
            of(&identity)
        ))
    };
    // The files are read twice, to order them and to merge them, so that memory stays bounded.
    let mut order = std::collections::BTreeMap::new();
    for path in paths {
        let file = read(path)?;
        if file.run.command == identity.command && file.run.data != identity.data {
            let [one, other] = [path, first].map(|path| path.display());
            return Err(Error::input(format!("{one} was computed from other data than {other}"))
                .with_hint(
                    "A data file changed between the shards, or differs between machines.",
                ));
        }
        if file.run != identity {
            return Err(foreign(path, &file.run));
        }
        if let Some(twin) = order.insert(file.shard, path) {
            return Err(Error::input(format!(
                "{} is shard {}, and so is {}",
                path.display(),
                file.shard,
                twin.display()
            ))
            .with_hint("Give each shard once."));
        }
    }
    let mut methods: Vec<(RunState, f64)> = Vec::new();
    for path in order.values() {
        for (position, (state, seconds)) in read(path)?.methods.into_iter().enumerate() {
            match methods.get_mut(position) {
                None => methods.push((state, seconds)),
                Some((total, time)) => {
                    *time += seconds;
                    if !total.absorb(state) {
                        return Err(foreign(path, &identity));
                    }
                }
            }
        }
    }
    let Identity { command, seed, shards, level, exact, skipped, input, .. } = identity;
    let results = methods.iter().map(|(state, seconds)| state.outcome(level, *seconds)).collect();
    let missing = Some((1..=shards).filter(|shard| !order.contains_key(shard)).collect());
    let findings = Findings { missing, ..Findings::new(results, level, exact, skipped, input) };
    Ok(Snapshot::finished(VIEW.name, seed, command, findings.into()))
}
