//! The course: the chapters of `course/`, embedded in the binary. They put the gallery in order,
//! and their stops make the tour.

use include_dir::{Dir, include_dir};
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::text::{excerpt, nearest};

static COURSE: Dir = include_dir!("$CARGO_MANIFEST_DIR/course");

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Chapter {
    pub title: String,
    #[serde(default, rename = "stop")]
    pub stops: Vec<Stop>,
    /// Gallery entries that belong to the chapter, and are not stops of the tour.
    #[serde(default)]
    pub also: Vec<String>,
}

/// A gallery entry, and what the tour says of it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stop {
    pub example: String,
    /// The title of its chapter.
    #[serde(skip)]
    pub chapter: String,
    /// The methods to run, in place of the example's own.
    pub method: Option<String>,
    /// The method, as a formula.
    pub formula: String,
    pub look: String,
    #[serde(rename = "try")]
    pub to_try: String,
}

impl Stop {
    /// What it says, each part after its label.
    pub fn parts(&self) -> [(&'static str, &str); 3] {
        [("Method", &self.formula), ("Look", &self.look), ("Try", &self.to_try)]
    }
}

impl Chapter {
    /// The names of its gallery entries, the stops first.
    pub fn examples(&self) -> impl Iterator<Item = &str> {
        self.stops.iter().map(|stop| &stop.example).chain(&self.also).map(String::as_str)
    }
}

/// Every chapter, in the order of the files' names.
pub fn chapters() -> Result<Vec<Chapter>> {
    let mut files = Vec::from_iter(COURSE.files());
    files.sort_by_key(|file| file.path());
    let read = |file: &include_dir::File| {
        let mut chapter: Chapter = toml::from_slice(file.contents()).map_err(|error| {
            Error::run(format!("course/{}: {}", file.path().display(), error.message()))
        })?;
        chapter.stops.iter_mut().for_each(|stop| stop.chapter.clone_from(&chapter.title));
        Ok(chapter)
    };
    files.into_iter().map(read).collect()
}

/// Every stop of the tour, in order.
pub fn stops() -> Result<Vec<Stop>> {
    Ok(chapters()?.into_iter().flat_map(|chapter| chapter.stops).collect())
}

/// The position of the stop that `name` stands for: its number, its example, or its chapter.
pub fn find(stops: &[Stop], name: &str) -> Result<usize> {
    let spaced = name.replace('-', " ").to_lowercase();
    let starts_chapter = |stop: &Stop| stop.chapter.to_lowercase().starts_with(&spaced);
    let numbered = name.parse::<usize>().ok().filter(|number| (1..=stops.len()).contains(number));
    let found = numbered
        .map(|number| number - 1)
        .or_else(|| stops.iter().position(|stop| stop.example == name))
        .or_else(|| stops.iter().position(starts_chapter));
    found.ok_or_else(|| {
        let names = stops.iter().flat_map(|stop| [stop.example.as_str(), &stop.chapter]);
        let guess = nearest(name, names)
            .map_or_else(String::new, |near| format!("Did you mean `{near}`? "));
        let hint = format!(
            "{guess}Give a number from 1 to {}, an example or a chapter; `mcview tour --print` \
             lists them.",
            stops.len()
        );
        Error::input(format!("the tour has no stop `{}`", excerpt(name, 40))).with_hint(hint)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::gallery;

    #[test]
    fn a_chapter_names_only_gallery_entries_and_none_is_named_twice() {
        let chapters = chapters().unwrap();
        let mut named = Vec::from_iter(chapters.iter().flat_map(Chapter::examples));
        named.iter().for_each(|name| _ = gallery::entry(name).unwrap());
        named.sort_unstable();
        assert_eq!(named.array_windows().find(|[a, b]| a == b), None);
    }

    #[test]
    fn a_stop_is_found_by_number_example_or_chapter() {
        let stops = stops().unwrap();
        let example = |name| find(&stops, name).map(|place| stops[place].example.as_str());
        assert_eq!(example("1").unwrap(), "pi");
        assert_eq!(example("randu").unwrap(), "randu");
        assert_eq!(example("variance-reduction").unwrap(), "antithetic-wins");
        assert!(example("0").is_err());
        assert!(example("randy").unwrap_err().to_string().contains("Did you mean `randu`?"));
    }
}
