//! The nodes' working folders, in which a relative path finds what is beside the scenario.
//!
//! A small file that a command names is copied in, so that writing to it stays private. All else
//! is linked. At the end, only what the programs made or changed is left.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::scenario::Scenario;
use crate::testbed::error::{Error, Step};

const MOST_BYTES_COPIED: u64 = 1 << 20;
/// Of a folder with more entries, such as /tmp, only those that a command names are shown.
const MOST_ENTRIES_LINKED: usize = 200;

pub struct Folders {
    root: PathBuf,
    /// Each link and copy, with the time at which it was last changed.
    lent: Vec<(PathBuf, SystemTime)>,
}

impl Folders {
    /// Makes a folder for each node that has a process. `run` is the run folder.
    pub fn furnish(scenario: &Scenario, run: &Path) -> Result<Self, Error> {
        let mut folders = Self {
            root: run.join("nodes"),
            lent: Vec::new(),
        };
        let commands = || scenario.processes.iter().flat_map(|each| &each.commands);
        let source = fs::canonicalize(&scenario.directory).unwrap_or(scenario.directory.clone());
        for (node, command) in commands() {
            let folder = folders.make(scenario.name_of(*node))?;
            for name in words(command).filter(|name| source.join(name) != run) {
                folders.lend(&source.join(name), &folder.join(name), true)?;
            }
        }
        let entries = commands().next().map(|_| entries(&source, run));
        for (node, _) in commands() {
            let folder = folders.root.join(scenario.name_of(*node));
            for name in entries.iter().flatten() {
                folders.lend(&source.join(name), &folder.join(name), false)?;
            }
        }
        Ok(folders)
    }

    /// The working folder of the node with this name.
    pub fn make(&self, node: &str) -> Result<PathBuf, Error> {
        let folder = self.root.join(node);
        fs::create_dir_all(&folder).to(format_args!("make {}", folder.display()))?;
        Ok(folder)
    }

    /// Replaces the entry called `name`, and never writes through a link. A script can be run.
    pub fn write(&self, node: &str, name: &str, text: &str) -> Result<(), Error> {
        let path = self.make(node)?.join(name);
        fs::remove_file(&path).ok();
        let mode = if text.starts_with("#!") { 0o777 } else { 0o666 };
        let file = File::options()
            .write(true)
            .create_new(true)
            .mode(mode)
            .open(&path);
        let written = file.and_then(|mut file| file.write_all(text.as_bytes()));
        written.to(format_args!("write {}", path.display()))
    }

    fn lend(&mut self, source: &Path, place: &Path, private: bool) -> Result<(), Error> {
        let (Ok(status), Err(_)) = (source.metadata(), place.symlink_metadata()) else {
            return Ok(());
        };
        let small = status.is_file() && status.len() <= MOST_BYTES_COPIED;
        let lent = match (private && small)
            .then(|| File::open(source).ok())
            .flatten()
        {
            Some(original) => copy(original, place),
            None => symlink(source, place),
        };
        let changed = lent.and_then(|()| last_change(place));
        let changed = changed.to(format_args!("make {}", place.display()))?;
        self.lent.push((place.to_owned(), changed));
        Ok(())
    }

    /// Takes back what was lent and is unchanged, and removes the folders that are then empty.
    pub fn tidy(&self) {
        for (place, changed) in &self.lent {
            if last_change(place).is_ok_and(|now| now == *changed) {
                fs::remove_file(place).ok();
            }
        }
        for folder in fs::read_dir(&self.root).into_iter().flatten().flatten() {
            fs::remove_dir(folder.path()).ok();
        }
        fs::remove_dir(&self.root).ok();
    }
}

/// The parts of a command that could be a file's name.
fn words(command: &str) -> impl Iterator<Item = &str> {
    let words =
        command.split(|c: char| c.is_ascii() && !c.is_alphanumeric() && !"._-+@".contains(c));
    words.filter(|word| !matches!(*word, "" | "." | ".."))
}

/// All but the one that holds the run folder.
fn entries(source: &Path, run: &Path) -> Vec<OsString> {
    let all = fs::read_dir(source).into_iter().flatten().flatten();
    let others = all.filter(|entry| !run.starts_with(entry.path()));
    let names = others.map(|entry| entry.file_name());
    let names: Vec<_> = names.take(MOST_ENTRIES_LINKED + 1).collect();
    Some(names)
        .filter(|names| names.len() <= MOST_ENTRIES_LINKED)
        .unwrap_or_default()
}

/// The copy keeps the original's time, so that any write shows.
fn copy(mut original: File, place: &Path) -> io::Result<()> {
    let (status, mut copy) = (original.metadata()?, File::create_new(place)?);
    io::copy(&mut original, &mut copy)?;
    copy.set_permissions(status.permissions())?;
    copy.set_modified(status.modified()?)
}

fn last_change(place: &Path) -> io::Result<SystemTime> {
    place.symlink_metadata()?.modified()
}
