//! Editing in place: a field, something to add, or the name of a file to save.

use super::{Prompt, explanation, window};
use crate::error::{Error, Result};
use crate::problem::Settings;
use crate::problem::declarations::subject;
use crate::problem::options::{Arity, Knob, Opt, STEP, VAR};
use crate::report::{Line, Role, Text};
use crate::studies::View;
use crate::text::{excerpt, suggestion};
use crate::tui::fields::{Field, Stop, mentions};
use crate::tui::widgets::{Draw, Pane};

const WIDTH: u16 = 80;
const MODEL_FORMS: &str = "data d.csv   observe y ~ normal(m, 1)   step x ~ normal(x, 1)";

pub enum Subject {
    Field(Field),
    /// A declaration, or an option's name and value.
    Addition,
    /// The declaration of a name that an edit, held here, has brought in.
    Missing(Box<Editor>),
    FileName(Content),
}

/// What is being saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Problem,
    Pictures,
}

pub struct Editor {
    pub subject: Subject,
    pub prompt: Prompt,
    /// Why the text was refused. It goes when the text changes.
    pub error: Option<Error>,
    /// Whether the text has been sent off to be tried.
    pub is_waiting: bool,
    /// The name of the file that was last refused. Entering it again replaces the file.
    pub taken_name: Option<String>,
    view: &'static View,
}

impl Editor {
    pub fn new(view: &'static View, subject: Subject, text: &str) -> Box<Self> {
        Box::new(Self {
            subject,
            prompt: Prompt::new(text),
            error: None,
            is_waiting: false,
            taken_name: None,
            view,
        })
    }

    fn options(&self) -> impl Iterator<Item = &'static Opt> {
        self.view.all_options().into_iter().filter(|option| option.knob != Knob::Hidden)
    }

    fn takes_declarations(&self) -> bool {
        self.options().any(|option| option.name == VAR.name)
    }

    /// The name that the text was refused for lacking.
    pub fn undeclared(&self) -> Option<&str> {
        self.error.as_ref().filter(|_| self.takes_declarations())?.undeclared_name()
    }

    /// Goes on to declare `name`, and keeps this edit until that is done.
    pub fn declaring(mut self: Box<Self>, name: &str) -> Box<Self> {
        self.error = None;
        Self::new(self.view, Subject::Missing(self), &format!("{name} in 0..1"))
    }

    /// `settings` with the edit made, and the place to select afterwards, if it is a new one.
    pub fn applied(&self, settings: &Settings) -> Result<(Settings, Option<Stop>)> {
        let text = self.prompt.text().trim();
        match &self.subject {
            Subject::Field(field) => Ok((field.set(settings, text), None)),
            Subject::Missing(edit) => {
                let (mut settings, stop) = edit.applied(settings)?;
                declare(&mut settings, &VAR, text);
                Ok((settings, stop))
            }
            Subject::Addition if !text.is_empty() => {
                let mut settings = settings.clone();
                let (option, value) = self.addition(text)?;
                let index = declare(&mut settings, option, &value);
                Ok((settings, Some(Stop::at(option, index))))
            }
            Subject::Addition | Subject::FileName(_) => Ok((settings.clone(), None)),
        }
    }

    /// The option that `text` starts with, and its value; else a declaration.
    fn addition(&self, text: &str) -> Result<(&'static Opt, String)> {
        let (word, rest) = text.split_at(text.find([' ', '=']).unwrap_or(text.len()));
        let name = word.trim_start_matches('-');
        let rest = rest.trim_start();
        let is_declaration = self.takes_declarations()
            && !word.contains('-')
            && (rest.starts_with(['=', '~']) || rest.starts_with("in "));
        let is_named = |option: &&Opt| {
            option.name == name || option.short.is_some_and(|c| name == c.to_string())
        };
        let value = rest.trim_start_matches('=').trim().trim_matches(['\'', '"']);
        match self.options().find(is_named).filter(|_| !is_declaration) {
            Some(option) if option.arity == Arity::Flag => Ok((option, "true".to_owned())),
            Some(option) if value.is_empty() => {
                Err(Error::input(format!("{} needs a value after it", option.name))
                    .with_hint(option.help))
            }
            Some(option) => Ok((option, value.to_owned())),
            None if self.takes_declarations() && !word.contains('-') => Ok((&VAR, text.to_owned())),
            None => Err(Error::input(format!("this tab has no option `{}`", excerpt(name, 40)))
                .with_hint(suggestion(name, self.options().map(|option| option.name)))),
        }
    }

    /// The options that the first word could be the start of.
    fn candidates(&self) -> Vec<&'static Opt> {
        let word = self
            .prompt
            .text()
            .split_whitespace()
            .next()
            .unwrap_or_default()
            .trim_start_matches('-');
        let is_whole = self.prompt.text().trim_start().contains(' ');
        let fits = |o: &&Opt| if is_whole { o.name == word } else { o.name.starts_with(word) };
        self.options().filter(|option| option.name != VAR.name).filter(fits).collect()
    }

    /// Completes the name of an option.
    pub fn complete(&mut self) {
        let is_open =
            matches!(self.subject, Subject::Addition) && !self.prompt.text().contains(' ');
        if let Some(option) = self.candidates().first().filter(|_| is_open) {
            self.prompt = Prompt::new(&format!("{} ", option.name));
        }
    }

    fn advice(&self) -> Text {
        let muted = |text: &str| Line::styled(Role::Muted, text);
        let declare =
            || muted("Declare: ").and(Role::Text, "y in 0..1   z ~ normal(0, 1)   k = 10");
        let forms = || match self.options().any(|option| option.name == STEP.name) {
            true => Text::new(declare()).line(muted("A model: ").and(Role::Text, MODEL_FORMS)),
            false => Text::new(declare()),
        };
        match (&self.subject, &self.candidates()[..]) {
            (Subject::Field(field), _) => Text::new(muted(field.option.help)),
            (Subject::FileName(Content::Pictures), _) => {
                Text::new(muted("The answer, every picture of this tab, and the command."))
            }
            (Subject::FileName(Content::Problem), _) => {
                Text::new(muted("Open it again with: mcview --file NAME"))
            }
            (Subject::Missing(_), _) | (Subject::Addition, []) => forms(),
            (Subject::Addition, [one]) => {
                Text::new(Line::from(format!("{} {}  ", one.name, one.value)).join(muted(one.help)))
            }
            (Subject::Addition, many) => {
                let names: Vec<_> = many.iter().map(|option| option.name).collect();
                let first = if self.takes_declarations() { forms() } else { Text::default() };
                first.line(muted("An option, then its value: ").and(Role::Text, names.join(", ")))
            }
        }
    }

    /// Draws it over the field's own `row`.
    pub fn draw(&self, pane: &mut Pane, row: u16) {
        let typed = Line::from(excerpt(self.prompt.text(), 1000)).width();
        let width = WIDTH.max(typed + 6).min(pane.width());
        let inner = width.saturating_sub(4);
        let notes = match (&self.error, self.undeclared()) {
            (Some(error), Some(name)) => {
                let guess =
                    error.hint().and_then(|hint| hint.split("Declare").next()).unwrap_or_default();
                let hint = format!("{guess}Press enter again to declare `{name}`.");
                explanation(&error.clone().with_hint(hint), inner)
            }
            (Some(error), None) => explanation(error, inner),
            (None, _) => self.advice(),
        };
        let title = match &self.subject {
            Subject::Field(field) if field.option.name == VAR.name => {
                "Edit the declaration".to_owned()
            }
            Subject::Field(field) => format!("Edit {}", field.option.name),
            Subject::Addition => "Add".to_owned(),
            Subject::Missing(_) => "Declare the new name".to_owned(),
            Subject::FileName(Content::Problem) => "Save the problem as".to_owned(),
            Subject::FileName(Content::Pictures) => "Save the pictures as".to_owned(),
        };
        let rows = notes.height(inner).unwrap_or(0);
        window(pane, (0, row), (width, rows + 3), &title, |inside| {
            self.prompt.draw(inside);
            notes.draw(&mut inside.part(0, 1, inner, rows));
        });
    }
}

/// Adds a value to an option, and gives its place. A declaration replaces one of the same name,
/// or else goes ahead of the first that uses its name. A step that gives a known name a new value
/// goes last.
fn declare(settings: &mut Settings, option: &Opt, text: &str) -> usize {
    let mut list =
        if option.arity == Arity::Many { settings.list(option).to_vec() } else { Vec::new() };
    let mut known = settings.list(&VAR).iter().chain(&list);
    let is_update = option.name == STEP.name && known.any(|old| subject(old) == subject(text));
    let name = Some(subject(text))
        .filter(|name| option.knob == Knob::Declaration && !name.is_empty() && !is_update);
    let same = list.iter().position(|old| name.is_some() && subject(old) == subject(text));
    let user = list.iter().position(|old| name.as_ref().is_some_and(|name| mentions(old, name)));
    let place = same.or(user).unwrap_or(list.len());
    list.splice(place..place + usize::from(same.is_some()), [text.to_owned()]);
    settings.set_list(option, list);
    place
}
