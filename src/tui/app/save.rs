//! Saving the problem, or its pictures, to a file.

use std::path::{Path, PathBuf};

use super::App;
use crate::error::{Error, Result};
use crate::output::Sink;
use crate::plot;
use crate::problem::options::THREADS;
use crate::problem::paths;
use crate::tui::overlay::Content;

impl App {
    pub(super) fn save(&mut self, content: Content, name: &str, may_replace: bool) -> Result<()> {
        let home = name.strip_prefix("~/").zip(std::env::home_dir());
        let path = home.map_or(PathBuf::from(name), |(rest, home)| home.join(rest));
        if name.is_empty()
            || name == "-"
            || (path.exists() && !path.is_file())
            || path.starts_with(Path::new("/dev"))
        {
            return Err(Error::input(format!("`{name}` is not the name of a file")));
        }
        let text = match content {
            Content::Problem => self.problem_file(&path),
            Content::Pictures => self.picture_file(&path)?,
        };
        if path.symlink_metadata().is_ok() && !may_replace {
            return Err(Error::input(format!("{name} already exists"))
                .with_hint("Press enter again to replace it, or change the name."));
        }
        let file = Sink::create(&path)?;
        file.write(text.as_bytes())?;
        file.commit()?;
        self.say(format!("Saved {name}."));
        Ok(())
    }

    fn problem_file(&self, path: &Path) -> String {
        let mut settings = self.workspace().settings.clone();
        settings.unset(&THREADS);
        paths::before_saving(&mut settings, path);
        self.view().to_toml(&settings)
    }

    fn picture_file(&self, path: &Path) -> Result<String> {
        plot::check_name(path)?;
        let workspace = self.workspace();
        let snapshot = workspace.snapshot.as_ref().filter(|_| workspace.failure.is_none());
        let snapshot = snapshot.ok_or_else(|| Error::input("there is no result to draw"))?;
        Ok(plot::svg(&self.view().heading(&workspace.settings), &self.report(), &snapshot.command))
    }
}
