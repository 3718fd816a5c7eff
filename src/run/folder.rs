//! The run folder: choosing it, and never writing over anything unasked.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::scenario::Saved;
use crate::trace;

pub const RESULTS: &str = "results.json";
pub const REPORT: &str = "report.html";
pub const TABLES: &str = "tables.json";
/// Where folders go that the user does not name.
const DEFAULT_PARENT: &str = "runs";
/// All that a run writes, and so all that replacing one removes.
const ENTRIES: [&str; 9] = [
    RESULTS,
    REPORT,
    TABLES,
    "pcap",
    "logs",
    "nodes",
    trace::FILE_NAME,
    Saved::INPUTS,
    Saved::FILE,
];

/// Why a folder cannot take a run.
#[derive(Debug, thiserror::Error)]
pub enum FolderError {
    #[error("{} holds a run already; give another --out, or --force to replace it", .0.display())]
    HoldsRun(PathBuf),
    #[error("{} is not empty and holds no run, so it is left alone; give another --out", .0.display())]
    Foreign(PathBuf),
    #[error("{} holds this run's own input, so it cannot be replaced; give another --out", .0.display())]
    HoldsInput(PathBuf),
    #[error("cannot make the run folder {}: {cause}; give another --out", path.display())]
    Io { path: PathBuf, cause: io::Error },
}

fn io_error(path: &Path) -> impl Fn(io::Error) -> FolderError {
    move |cause| FolderError::Io {
        path: path.to_owned(),
        cause,
    }
}

/// Makes `runs/NAME-N`, with a number above every earlier run's.
pub fn fresh(name: &str) -> Result<PathBuf, FolderError> {
    let parent = Path::new(DEFAULT_PARENT);
    fs::create_dir_all(parent).map_err(io_error(parent))?;
    let prefix = format!("{}-", file_name(name));
    let earlier = fs::read_dir(parent).map_err(io_error(parent))?.flatten();
    let numbers = earlier.filter_map(|entry| {
        entry
            .file_name()
            .to_str()?
            .strip_prefix(&prefix)?
            .parse::<u32>()
            .ok()
    });
    let mut number = u64::from(numbers.max().unwrap_or(0));
    loop {
        number += 1;
        let path = parent.join(format!("{prefix}{number}"));
        match fs::create_dir(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            made => return made.map_err(io_error(&path)).map(|()| path.clone()),
        }
    }
}

/// The folder of a study's sweep, which stays the same so that the sweep can be resumed.
pub fn of_sweep(name: &str) -> PathBuf {
    Path::new(DEFAULT_PARENT).join(file_name(name))
}

/// A scenario's name, as one harmless part of a path.
pub fn file_name(name: &str) -> String {
    let plain = |c: char| {
        if c.is_alphanumeric() || c == '_' {
            c
        } else {
            '-'
        }
    };
    let name: String = name.chars().take(60).map(plain).collect();
    match name.trim_matches('-') {
        "" => "run".to_owned(),
        name => name.to_owned(),
    }
}

/// Makes the folder that the user named. With `replace`, an earlier run in it is removed, unless
/// one of `inputs` is a part of that.
pub fn named<'a>(
    path: &Path,
    replace: bool,
    mut inputs: impl Iterator<Item = &'a Path>,
) -> Result<(), FolderError> {
    fs::create_dir_all(path).map_err(io_error(path))?;
    if fs::read_dir(path).map_err(io_error(path))?.next().is_none() {
        return Ok(());
    }
    let real = path.canonicalize().map_err(io_error(path))?;
    let removed = |input: PathBuf| {
        ENTRIES
            .iter()
            .any(|entry| input.starts_with(real.join(entry)))
    };
    match (holds_run(path), replace) {
        (false, _) => Err(FolderError::Foreign(path.to_owned())),
        (true, false) => Err(FolderError::HoldsRun(path.to_owned())),
        _ if inputs.any(|input| input.canonicalize().is_ok_and(removed)) => {
            Err(FolderError::HoldsInput(path.to_owned()))
        }
        _ => ENTRIES
            .iter()
            .try_for_each(|entry| remove(&path.join(entry)))
            .map_err(io_error(path)),
    }
}

/// Whether a run wrote this folder.
pub fn holds_run(path: &Path) -> bool {
    let mut start = [0; Saved::HEADING.len()];
    let read =
        fs::File::open(path.join(Saved::FILE)).and_then(|mut file| file.read_exact(&mut start));
    read.is_ok() && start == Saved::HEADING.as_bytes()
}

fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}
