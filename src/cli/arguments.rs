//! The command line, built from the views' own declarations.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use clap_complete::Shell;

use super::words::{OTHER_COMMANDS, Words};
use crate::error::{Error, Result};
use crate::output::is_same_file;
use crate::problem::options::{Arity, CACHE, EXACT, FORMULA, Opt, PROGRAM, SEED, VAR};
use crate::problem::{Settings, known};
use crate::studies::{self, VIEWS, View};

/// The frame rates that `--fps` takes: from one frame in ten seconds to a fast monitor's rate.
const FRAME_RATES: std::ops::RangeInclusive<f64> = 0.1..=120.0;

/// How a report is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

/// How the explorer looks, as typed.
#[derive(Clone, Debug, Default)]
pub struct Looks {
    pub theme: Option<String>,
    pub glyphs: Option<String>,
    pub fps: Option<f64>,
    pub mouse: bool,
}

/// A view to run, and where its results go.
#[derive(Debug)]
pub struct Job {
    pub settings: Settings,
    /// Set when a report was asked for.
    pub format: Option<Format>,
    pub out: Option<PathBuf>,
    pub plot: Option<PathBuf>,
    pub looks: Looks,
    /// The problem file that the settings started from.
    problem_file: Option<PathBuf>,
}

impl Job {
    /// Every file that the job may read: the problem file, and the values of the options whose
    /// value the help calls a FILE.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let options = View::named(&self.settings.view).map(View::all_options).unwrap_or_default();
        let file_options = options.into_iter().filter(|option| option.value.contains("FILE"));
        let named = file_options.flat_map(|option| self.settings.list(option)).map(PathBuf::from);
        named.chain(self.problem_file.clone()).collect()
    }

    /// Checks `--program` and `--cache`. Without a seed of its own the job takes its cache's, so
    /// that the same command asks for the same points.
    fn check_program(&mut self) -> Result<()> {
        if self.settings.has(&PROGRAM) && !self.settings.calls_program() {
            return Err(Error::input("--program names a command, but nothing calls it")
                .with_hint("Use its answer in the formula: mcview 'program(x)' -v 'x in 0..1'."));
        }
        let Some(cache) = self.settings.text(&CACHE).map(Path::new) else { return Ok(()) };
        if !self.settings.has(&PROGRAM) {
            return Err(Error::input(
                "--cache keeps a program's answers, and there is no --program",
            ));
        }
        // The cache is itself one of the inputs.
        if self.inputs().iter().filter(|input| is_same_file(cache, input)).count() > 1 {
            let message =
                format!("{} is also read by this run, so it cannot be the cache", cache.display());
            return Err(Error::input(message).with_hint("Give --cache another name."));
        }
        if let Some(seed) = crate::program::stored_seed(cache).filter(|_| !self.settings.has(&SEED))
        {
            self.settings.set(&SEED, seed.to_string());
        }
        Ok(())
    }

    /// The job on its view's example, if it has no problem of its own.
    pub fn or_example(mut self) -> Result<Self> {
        let view = View::named(&self.settings.view)?;
        if view.is_operand(&FORMULA) && !self.settings.has(&FORMULA) && !self.settings.has(&VAR) {
            let given = std::mem::replace(&mut self.settings, studies::example(view.example)?);
            for option in view.all_options().into_iter().filter(|option| given.has(option)) {
                self.settings.overlay(option, given.list(option).to_vec());
            }
        }
        Ok(self)
    }
}

/// What the command line asks for.
#[derive(Debug)]
pub enum Request {
    Run(Box<Job>),
    Examples,
    Tour {
        /// The stop to start at, as typed.
        stop: Option<String>,
        is_printed: bool,
        looks: Looks,
    },
    Merge {
        files: Vec<PathBuf>,
        format: Format,
        strict: bool,
    },
    Completions(Shell),
    /// Help, the version or a usage error, which clap words itself.
    Usage(clap::Error),
}

fn flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).help(help).action(ArgAction::SetTrue)
}

fn valued(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help).allow_hyphen_values(true)
}

fn report_flags() -> [Arg; 2] {
    [
        flag("print", "Print the answer, without the explorer").conflicts_with("json"),
        flag("json", "Print the answer as JSON, without the explorer"),
    ]
}

fn argument(view: &View, option: &'static Opt) -> Arg {
    let argument = match option.arity {
        Arity::Flag => flag(option.name, option.help),
        _ if view.is_operand(option) => {
            Arg::new(option.name).value_name(option.value).help(option.help)
        }
        _ => valued(option.name, option.value, option.help),
    };
    let argument = match option.arity {
        Arity::Many => argument.action(ArgAction::Append),
        _ => argument,
    };
    match (option.name, option.default) {
        ("method", _) => argument.help(format!("{}: {}", option.help, view.methods.join(", "))),
        (_, "") => argument,
        (_, default) => argument.help(format!("{} [default: {default}]", option.help)),
    }
    .short(option.short)
}

fn frames_per_second(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|fps| FRAME_RATES.contains(fps)).ok_or("it must be from 0.1 to 120")
}

fn with_view(command: Command, view: &View) -> Command {
    let examples: String =
        view.usage.iter().map(|(command, what)| format!("\n  {command}\n      {what}")).collect();
    let out = valued("out", "FILE", view.out).value_parser(value_parser!(PathBuf));
    let plot = valued("plot", "FILE.svg", "Save the answer and its pictures, without the explorer");
    with_looks(
        command
            .args_override_self(true)
            .help_template(format!(
                "{{about}}\n\nExamples:{examples}\n\n{{usage-heading}} {{usage}}\n\n{{all-args}}"
            ))
            .args(view.all_options().into_iter().map(|option| argument(view, option)))
            .next_help_heading("Files and reports")
            .arg(valued("example", "NAME", "Start from a gallery entry").short('e'))
            .arg(valued("file", "P.toml", "Start from a problem file").conflicts_with("example"))
            .args(report_flags())
            .arg(out.hide(view.out.is_empty()))
            .arg(plot.value_parser(value_parser!(PathBuf))),
    )
}

fn with_looks(command: Command) -> Command {
    command
        .next_help_heading("Looks")
        .arg(valued("theme", "NAME|FILE", "terminal, dark, light, colorblind, mono, or your own"))
        .arg(
            valued("glyphs", "SET", "What to draw with")
                .value_parser(["braille", "block", "ascii"]),
        )
        .arg(
            valued("fps", "N", "At most this many frames a second").value_parser(frames_per_second),
        )
        .arg(flag("mouse", "Use the mouse for tabs and the wheel, not for selecting text"))
}

pub fn command() -> Command {
    let files = Arg::new("FILE").required(true).num_args(1..).value_parser(value_parser!(PathBuf));
    let root = Command::new("mcview")
        .version(env!("CARGO_PKG_VERSION"))
        .about(
            "A Monte Carlo workbench for the terminal. With no arguments, it opens on an example.",
        )
        .override_usage("mcview [VIEW] [FORMULA] [OPTIONS]")
        .max_term_width(100)
        .args_conflicts_with_subcommands(true)
        .subcommand_help_heading("Views and commands")
        .subcommands(
            VIEWS.iter().map(|view| with_view(Command::new(view.name).about(view.question), view)),
        )
        .subcommand(with_looks(
            Command::new("tour")
                .about("Walk through the course, from a first estimate to chains and filters")
                .arg(Arg::new("STOP").help("Where to start: a number, an example or a chapter"))
                .arg(flag("print", "Print the stops, without the explorer")),
        ))
        .subcommand(Command::new("examples").about("List the gallery"))
        .subcommand(
            Command::new("merge")
                .about("Merge the files written by --shard into one result")
                .arg(files.help("Shard files, in any order"))
                .args(report_flags())
                .arg(flag("strict", "A warning makes the exit code 3")),
        )
        .subcommand(
            Command::new("completions")
                .about("Print a shell's completion script")
                .arg(Arg::new("SHELL").required(true).value_parser(value_parser!(Shell))),
        );
    with_view(root, VIEWS[0])
}

/// Reads the arguments that follow the command's name.
pub fn parse(arguments: Vec<String>) -> Result<Request> {
    let command = command();
    let mut words = Words::sort(arguments, &command)?;
    let base = words.base()?;
    let is_command =
        |word: &String| View::named(word).is_ok() || OTHER_COMMANDS.contains(&word.as_str());
    let asks_about_all =
        words.options.iter().any(|w| ["-h", "--help", "-V", "--version"].contains(&w.as_str()));
    let name = match words.operands.first() {
        Some(first) if is_command(first) => Some(words.operands.remove(0)),
        _ if asks_about_all => None,
        _ => Some(base.as_ref().map_or(VIEWS[0].name, |base| &base.view).to_owned()),
    };
    if name.as_deref() == Some(VIEWS[0].name)
        && words.options.iter().all(|word| is_known(&command, word))
    {
        words.check_formula()?;
    }
    let separator = (name.as_deref() != Some("help")).then(|| "--".to_owned());
    let line = ["mcview".to_owned()].into_iter().chain(name).chain(words.options).chain(separator);
    let matches = match command.try_get_matches_from(line.chain(words.operands)) {
        Ok(matches) => matches,
        Err(usage) => return Ok(Request::Usage(usage)),
    };
    Ok(match matches.subcommand().unwrap_or((VIEWS[0].name, &matches)) {
        ("tour", matches) => Request::Tour {
            stop: matches.get_one("STOP").cloned(),
            is_printed: matches.get_flag("print"),
            looks: looks(matches),
        },
        ("examples", _) => Request::Examples,
        ("completions", matches) => {
            Request::Completions(matches.get_one("SHELL").copied().unwrap_or(Shell::Bash))
        }
        ("merge", matches) => Request::Merge {
            files: matches.get_many("FILE").into_iter().flatten().cloned().collect(),
            format: format(matches).unwrap_or(Format::Text),
            strict: matches.get_flag("strict"),
        },
        (name, matches) => Request::Run(Box::new(job(View::named(name)?, base, matches)?)),
    })
}

/// False for a misspelt long option, which clap explains better than the operands it leaves.
fn is_known(command: &Command, word: &str) -> bool {
    let name = word.strip_prefix("--").and_then(|name| name.split('=').next());
    name.is_none() || command.get_arguments().any(|option| option.get_long() == name)
}

fn format(matches: &ArgMatches) -> Option<Format> {
    let formats = [("json", Format::Json), ("print", Format::Text)];
    formats.into_iter().find(|(flag, _)| matches.get_flag(flag)).map(|(_, format)| format)
}

fn looks(matches: &ArgMatches) -> Looks {
    Looks {
        theme: matches.get_one("theme").cloned(),
        glyphs: matches.get_one("glyphs").cloned(),
        fps: matches.get_one("fps").copied(),
        mouse: matches.get_flag("mouse"),
    }
}

fn job(view: &View, base: Option<Settings>, matches: &ArgMatches) -> Result<Job> {
    let mut settings = base.map_or_else(|| Settings::new(view.name), |base| view.adopt(&base));
    let origin = settings.clone();
    for option in view.all_options() {
        if option.arity == Arity::Flag {
            if matches.get_flag(option.name) {
                settings.set(option, "true");
            }
        } else if let Some(values) = matches.get_many::<String>(option.name) {
            settings.overlay(option, values.cloned().collect());
        }
    }
    let inherits_exact =
        matches.contains_id("example") && origin.has(&EXACT) && !matches.contains_id(EXACT.name);
    if inherits_exact && !known::is_still_exact(&origin, &settings) {
        settings.unset(&EXACT);
    }
    let out = matches.get_one::<PathBuf>("out").cloned();
    if out.is_some() && view.out.is_empty() {
        return Err(Error::input(format!("the {} view has no draws for --out", view.name))
            .with_hint("To keep its results, redirect --json or --print to a file."));
    }
    let plot = matches.get_one::<PathBuf>("plot").cloned();
    plot.as_deref().map(crate::plot::check_name).transpose()?;
    let problem_file = matches.get_one::<String>("file").map(PathBuf::from);
    let mut job =
        Job { settings, format: format(matches), out, plot, looks: looks(matches), problem_file };
    job.check_program()?;
    Ok(job)
}
