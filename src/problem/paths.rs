//! The paths in a problem file are relative to that file, and those in settings to the working
//! directory.

use std::path::{Component, Path, PathBuf};

use super::Settings;
use super::options::{DATA, Opt};
use crate::input::{STDIN, is_embedded};

/// The folder of the problem file at `path`. There is none for the working directory, or for a
/// pipe such as `/dev/stdin`.
fn folder_of(path: &Path) -> Option<&Path> {
    let is_device = path.starts_with("/dev") && !path.starts_with("/dev/shm");
    path.parent().filter(|folder| !is_device && !["", "."].map(Path::new).contains(folder))
}

/// Replaces each relative path among the values of `option`, where `change` gives another.
fn change_paths(settings: &mut Settings, option: &Opt, change: impl Fn(&Path) -> Option<PathBuf>) {
    let changed = |text: &String| {
        let path = Path::new(text);
        let is_relative = path.is_relative() && text != STDIN && !is_embedded(path);
        let changed = is_relative.then(|| change(path)).flatten();
        changed.map_or_else(|| text.clone(), |path| path.to_string_lossy().into_owned())
    };
    let list = settings.list(option).iter().map(changed).collect();
    settings.set_list(option, list);
}

/// Rewrites the paths in `settings`, which were read from `file`, for the working directory.
pub fn after_reading(settings: &mut Settings, options: &[&Opt], file: &Path) {
    let Some(folder) = folder_of(file) else { return };
    for option in options.iter().filter(|option| option.value.contains("FILE")) {
        change_paths(settings, option, |path| {
            let beside = folder.join(path);
            // Format 1 has always looked for draws and weights in the working directory.
            let is_beside = option.name == DATA.name || (!path.exists() && beside.is_file());
            is_beside.then_some(beside)
        });
    }
}

/// Rewrites the paths of the data in `settings`, which are about to be saved to `file`.
pub fn before_saving(settings: &mut Settings, file: &Path) {
    let Some(Ok(folder)) = folder_of(file).map(Path::canonicalize) else { return };
    change_paths(settings, &DATA, |path| {
        // Only the folder is resolved, so that a link to the data is still followed later.
        let parent = Path::new(".").join(path.parent()?).canonicalize().ok()?;
        Some(route(&folder, &parent).join(path.file_name()?))
    });
}

/// The relative path from one canonical folder to another.
fn route(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(to.components().skip(shared)).collect()
}
