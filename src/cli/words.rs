//! A first pass over the command line, which sorts it into options and operands. Clap alone would
//! take the formula `-exp(x)` for `-e xp(x)`.

use clap::{Arg, Command};

use crate::error::{Error, Result};
use crate::problem::Settings;
use crate::studies::{self, VIEWS};
use crate::text::{excerpt, nearest, number};

/// The commands that are not views.
pub const OTHER_COMMANDS: [&str; 5] = ["tour", "examples", "merge", "completions", "help"];
/// A shorter operand is more likely a variable than a misspelt view.
const MIN_VIEW_LETTERS: usize = 4;

#[derive(Default)]
pub struct Words {
    pub options: Vec<String>,
    pub operands: Vec<String>,
    /// The values of `--example` and `--file`, which decide the view.
    example: Option<String>,
    file: Option<String>,
}

/// The option of any view that is spelt `name`, dashes included.
fn find_option<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    command.get_subcommands().flat_map(Command::get_arguments).find(|option| {
        option.get_long().is_some_and(|long| name.strip_prefix("--") == Some(long))
            || option.get_short().is_some_and(|short| name == format!("-{short}"))
    })
}

/// Whether `name` has the form of a long option, known or not. `--x` is a formula.
fn is_long_option(name: &str) -> bool {
    name.strip_prefix("--").is_some_and(|rest| {
        rest.len() > 1 && rest.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    })
}

/// Values may begin with a dash, as formulas do. This catches the next option being taken for a
/// value that was left out.
fn check_value(command: &Command, option: &Arg, name: &str, value: &str) -> Result<()> {
    let is_file =
        option.get_value_names().into_iter().flatten().any(|kind| kind.starts_with("FILE"));
    let value_name = value.split('=').next().unwrap_or(value);
    let is_option = is_long_option(value_name) && find_option(command, value_name).is_some();
    let value = excerpt(value, 40);
    if is_file && value.starts_with('-') && value != "-" {
        let message = format!("{name} needs the name of a file, but `{value}` follows it");
        return Err(Error::input(message)
            .with_hint(format!("If that is the file's name, write it as ./{value}.")));
    }
    if is_option {
        return Err(Error::input(format!("{name} needs a value, but `{value}` follows it")));
    }
    Ok(())
}

impl Words {
    pub fn sort(arguments: Vec<String>, command: &Command) -> Result<Self> {
        let mut words = Self::default();
        let mut arguments = arguments.into_iter();
        while let Some(word) = arguments.next() {
            if word == "--" {
                words.operands.extend(arguments);
                break;
            }
            let (name, attached) = match word.split_once('=') {
                Some((name, value)) => (name, Some(value)),
                None => (word.as_str(), None),
            };
            let option = find_option(command, name);
            let is_budget = word.strip_prefix("-n").and_then(number::parse_count).is_some();
            let is_built_in = word == "-h" || word == "-V";
            if option.is_none() && !is_long_option(name) && !is_budget && !is_built_in {
                words.operands.push(word);
                continue;
            }
            let wants_value = option.is_some_and(|option| option.get_action().takes_values());
            let next = if wants_value && attached.is_none() { arguments.next() } else { None };
            if let (Some(option), Some(value)) = (option, &next) {
                check_value(command, option, name, value)?;
            }
            let value = next.clone().or(attached.map(str::to_owned));
            match option.map(|option| option.get_id().as_str()) {
                Some("example") => words.example = value,
                Some("file") => words.file = value,
                _ => {}
            }
            words.options.extend([word].into_iter().chain(next));
        }
        Ok(words)
    }

    /// Catches a misspelt view, and a formula that the shell has split.
    pub fn check_formula(&self) -> Result<()> {
        let Some(first) = self.operands.first() else { return Ok(()) };
        let commands = VIEWS.iter().map(|view| view.name).chain(OTHER_COMMANDS);
        let is_declared = self.options.iter().any(|word| word.contains(first.as_str()));
        let is_word =
            first.len() >= MIN_VIEW_LETTERS && first.chars().all(|c| c.is_ascii_alphabetic());
        let has_base = self.example.is_some() || self.file.is_some();
        let may_be_view = is_word && !is_declared && !has_base;
        if may_be_view && let Some(meant) = nearest(first, commands) {
            return Err(Error::input(format!("`{first}` is neither a view nor a declared name"))
                .with_hint(format!("Did you mean `mcview {meant}`?")));
        }
        let Some(extra) = self.operands.get(1) else { return Ok(()) };
        Err(Error::input(format!("there is one formula, so `{}` is left over", excerpt(extra, 40)))
            .with_hint("Put the formula, and each declaration, in quotes: 'x + y' -v 'x in 0..1'."))
    }

    /// The settings of the example or problem file that the other options start from.
    pub fn base(&self) -> Result<Option<Settings>> {
        let from_file = |path: &String| studies::open_problem(path.as_ref());
        self.example
            .as_deref()
            .map(studies::example)
            .or(self.file.as_ref().map(from_file))
            .transpose()
    }
}
