//! What a view is: its name, options and methods, and how its settings are read and written.

use std::path::Path;

use super::{Context, Study, VIEWS};
use crate::error::{Error, Result};
use crate::problem::file::{self, ProblemFile};
use crate::problem::options::{self, Arity, Opt};
use crate::problem::{Settings, course, gallery, paths};
use crate::text::{excerpt, plain, suggestion};

/// The most characters of a formula in a heading: about a line.
const HEADING_LENGTH: usize = 60;

/// A tab of the explorer, and a headless command.
pub struct View {
    pub name: &'static str,
    pub title: &'static str,
    /// The question that it answers.
    pub question: &'static str,
    /// Commands that its help leads with, each with what it shows.
    pub usage: &'static [(&'static str, &'static str)],
    /// The option that bare words on the command line fill. It is also in `options`.
    pub operand: Option<&'static Opt>,
    /// Its options besides the common ones, in the order that help and the explorer list them.
    pub options: &'static [&'static Opt],
    /// Options that make it write data to standard output, in place of a report.
    pub raw_options: &'static [&'static Opt],
    /// The help line of `--out`, or "" if it has nothing to write.
    pub out: &'static str,
    pub methods: &'static [&'static str],
    /// The gallery entry that its tab shows when the current problem is of no use to it.
    pub example: &'static str,
    /// Checks the settings and sets up the work, quickly: the work itself waits for `advance`.
    pub start: fn(&Settings, &Context) -> Result<Box<dyn Study>>,
}

impl View {
    pub fn named(name: &str) -> Result<&'static Self> {
        VIEWS.iter().copied().find(|view| view.name == name).ok_or_else(|| {
            Error::input(format!("there is no view `{}`", excerpt(name, 40)))
                .with_hint(suggestion(name, VIEWS.iter().map(|view| view.name)))
        })
    }

    /// Its own options, then the common ones that it does not list itself.
    pub fn all_options(&self) -> Vec<&'static Opt> {
        let is_new = |common: &&Opt| self.options.iter().all(|own| own.name != common.name);
        self.options.iter().copied().chain(options::COMMON.into_iter().filter(is_new)).collect()
    }

    pub fn is_operand(&self, option: &Opt) -> bool {
        self.operand.is_some_and(|operand| operand.name == option.name)
    }

    /// The part of another view's settings that means the same here: the problem comes along,
    /// but not the budget, nor methods that this view lacks.
    pub fn adopt(&self, other: &Settings) -> Settings {
        if other.view == self.name {
            return other.clone();
        }
        let theirs = Self::named(&other.view).map(Self::all_options).unwrap_or_default();
        let mut settings = Settings::new(self.name);
        settings.title.clone_from(&other.title);
        for option in self.all_options() {
            if theirs.iter().any(|their| std::ptr::eq(*their, option)) {
                settings.set_list(option, other.list(option).to_vec());
            }
        }
        settings.unset(&options::SAMPLES);
        let methods = other.text(&options::METHOD).unwrap_or_default();
        if !methods.split([',', '+']).all(|method| self.methods.contains(&method.trim())) {
            settings.unset(&options::METHOD);
        }
        settings
    }

    /// The methods that `-m` names, as positions in `self.methods`: `None` if it is not given,
    /// and every one, with `true`, if it is `all`.
    pub fn chosen_methods(&self, settings: &Settings) -> Result<Option<(Vec<usize>, bool)>> {
        let Some(list) = settings.text(&options::METHOD) else { return Ok(None) };
        if list.trim() == "all" {
            return Ok(Some(((0..self.methods.len()).collect(), true)));
        }
        let mut chosen = Vec::new();
        for name in list.split(',').map(str::trim) {
            let position =
                self.methods.iter().position(|known| *known == name).ok_or_else(|| {
                    Error::input(format!("{} has no method `{}`", self.name, excerpt(name, 40)))
                        .with_hint(suggestion(name, self.methods.iter().copied()))
                })?;
            if !chosen.contains(&position) {
                chosen.push(position);
            }
        }
        Ok(Some((chosen, false)))
    }

    /// The command that runs `settings` when pasted into a POSIX shell.
    pub fn command(&self, settings: &Settings) -> String {
        let operands = self.operand.map_or(&[][..], |operand| settings.list(operand));
        let mut words = vec!["mcview".to_owned()];
        let is_word = |text: &String| text.chars().all(char::is_alphabetic) && text.len() > 2;
        if self.name != VIEWS[0].name || operands.iter().any(is_word) {
            words.push(self.name.to_owned());
        }
        // An operand that looks like a flag is shielded without `--`, so that options can still
        // be appended to the command.
        let shield = if self.operand.is_some_and(|o| o.arity == Arity::Many) { "./" } else { " " };
        for text in operands {
            let name = text.strip_prefix('-').filter(|name| !name.is_empty());
            let is_flag_like =
                name.is_some_and(|n| n.starts_with('-') || n.chars().all(char::is_alphanumeric));
            words.push(quote(&format!("{}{text}", if is_flag_like { shield } else { "" })));
        }
        for option in self.all_options() {
            if self.is_operand(option) || option.name == options::THREADS.name {
                continue;
            }
            let word = if option.name == options::PROGRAM.name { quote_exactly } else { quote };
            for value in settings.list(option) {
                words.push(option.short.map_or(format!("--{}", option.name), |c| format!("-{c}")));
                words.extend((option.arity != Arity::Flag).then(|| word(value)));
            }
        }
        words.join(" ")
    }

    /// What to call the problem in `settings` at the head of a page.
    pub fn heading(&self, settings: &Settings) -> String {
        match (settings.title.as_str(), settings.text(&options::FORMULA)) {
            ("", Some(formula)) => format!("{}: {}", self.title, excerpt(formula, HEADING_LENGTH)),
            ("", None) => self.title.to_owned(),
            (title, _) => title.to_owned(),
        }
    }

    /// The text of a problem file that holds `settings`.
    pub fn to_toml(&self, settings: &Settings) -> String {
        file::to_toml(settings, &self.all_options())
    }
}

/// One shell word. Single quotes throughout keep a formula readable, where a general-purpose
/// quoter would switch style around every `^`.
pub(super) fn quote(text: &str) -> String {
    let is_bare = |c: char| c.is_ascii_alphanumeric() || "+,-./:_".contains(c);
    if !text.is_empty() && text.chars().all(is_bare) {
        return text.to_owned();
    }
    format!("'{}'", text.replace(['\n', '\r'], " ").replace('\'', r"'\''"))
}

/// One shell word on one line, for text in which a line end or a tab has a meaning.
fn quote_exactly(text: &str) -> String {
    if plain(text) == text {
        return quote(text);
    }
    let escape = |byte: u8| match byte {
        b'\\' => r"\\".to_owned(),
        b'\n' => r"\n".to_owned(),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\0{byte:03o}"),
    };
    format!("\"$(printf %b {})\"", quote(&String::from_iter(text.bytes().map(escape))))
}

/// The settings in the text of a problem file.
fn read_problem(text: &str) -> Result<Settings> {
    let file = ProblemFile::parse(text)?;
    let view = View::named(file.text("view")?.unwrap_or(VIEWS[0].name))?;
    file.settings(view.name, &view.all_options())
}

/// The settings of the problem file at `path`.
pub fn open_problem(path: &Path) -> Result<Settings> {
    let name = path.to_string_lossy();
    let mut settings =
        read_problem(&file::read_text(path)?).map_err(|error| error.within(&name))?;
    let options = View::named(&settings.view)?.all_options();
    paths::after_reading(&mut settings, &options, path);
    Ok(settings)
}

/// The settings of a gallery entry.
pub fn example(name: &str) -> Result<Settings> {
    read_problem(gallery::entry(name)?).map_err(|error| error.within(name))
}

/// A gallery entry in its place in the course.
pub struct Example {
    pub name: &'static str,
    pub chapter: String,
    pub settings: Settings,
}

/// Every gallery entry, in the order of the course. One that no chapter names ends the chapter
/// that has the most entries of its view.
pub fn examples() -> Result<Vec<Example>> {
    let chapters = course::chapters()?;
    let mut placed = Vec::new();
    let mut others = Vec::new();
    for (name, text) in gallery::entries() {
        let settings = read_problem(text).map_err(|error| error.within(name))?;
        let example = Example { name, chapter: String::new(), settings };
        let place = chapters.iter().enumerate().find_map(|(chapter, each)| {
            Some((chapter, each.examples().position(|listed| listed == name)?))
        });
        match place {
            Some(place) => placed.push((place, example)),
            None => others.push(example),
        }
    }
    for example in others {
        let kin = |chapter: &usize| {
            let same_view =
                placed.iter().filter(|(_, each)| each.settings.view == example.settings.view);
            same_view.filter(|(place, _)| place.0 == *chapter).count()
        };
        let chapter = (0..chapters.len()).max_by_key(kin).unwrap_or(0);
        placed.push(((chapter, usize::MAX), example));
    }
    placed.sort_by_key(|(place, _)| *place);
    let titled = |((chapter, _), example): ((usize, usize), Example)| Example {
        chapter: chapters[chapter].title.clone(),
        ..example
    };
    Ok(placed.into_iter().map(titled).collect())
}
