//! The warnings of a report, each spelled out once with everything that it is about.

use super::{Line, Role, Text};
use crate::stats::Warning;

/// One kind of trouble, and the methods or columns that have it.
#[derive(Clone, Debug)]
pub struct Group {
    /// The warning of the first subject.
    pub warning: Warning,
    pub subjects: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Warnings(Vec<Group>);

/// Whether two warnings say the same thing, their figures apart. One code can have several
/// causes, and a subject must not be listed under a cause that is not its own.
fn is_alike(a: &Warning, b: &Warning) -> bool {
    fn words(warning: &Warning) -> impl Iterator<Item = &str> {
        warning.message().split(' ').filter(|word| !word.contains(|c: char| c.is_ascii_digit()))
    }
    a.code == b.code && words(a).eq(words(b))
}

impl Warnings {
    pub fn add(&mut self, subject: &str, warning: &Warning) {
        let subject = subject.to_owned();
        match self.0.iter_mut().find(|group| is_alike(&group.warning, warning)) {
            Some(group) if group.subjects.last() == Some(&subject) => {}
            Some(group) => group.subjects.push(subject),
            None => self.0.push(Group { warning: warning.clone(), subjects: vec![subject] }),
        }
    }

    pub fn groups(&self) -> &[Group] {
        &self.0
    }

    /// A paragraph for each warning, led by its code and what it is about.
    pub fn text(&self) -> Text {
        self.0.iter().fold(Text::default(), |text, group| {
            let about = match &group.subjects[..] {
                [one] if one.is_empty() => String::new(),
                [first, _, _, ..] => format!(" ({first} and {} more)", group.subjects.len() - 1),
                few => format!(" ({})", few.join(", ")),
            };
            let code = Line::styled(Role::Warning, format!("! {}", group.warning.code()));
            let message = format!(" {}", group.warning.message());
            text.line(code.and(Role::Muted, about).and(Role::Text, message))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Code;

    #[test]
    fn subjects_share_a_warning_only_if_they_share_its_cause() {
        let mut warnings = Warnings::default();
        for (subject, message) in
            [("a", "R-hat is 1.2."), ("b", "It looks like a counter."), ("c", "R-hat is 1.75.")]
        {
            warnings.add(subject, &Warning::new(Code::NotConverged, message));
        }
        let subjects: Vec<_> = warnings.groups().iter().map(|g| g.subjects.concat()).collect();
        assert_eq!(subjects, ["ac", "b"]);
    }
}
