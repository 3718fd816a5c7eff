//! The scenario as a run folder keeps it: every default written out, beside copies of its files.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::document::Document;

/// A scenario that runs again as it is, wherever its folder is moved.
#[derive(Clone, Debug)]
pub struct Saved {
    text: String,
    inputs: Vec<Input>,
}

/// A file that the scenario reads.
#[derive(Clone, Debug)]
pub struct Input {
    source: PathBuf,
    /// Relative to the run folder.
    pub kept_as: String,
}

impl Input {
    pub fn new(source: PathBuf, folder: &str) -> Self {
        let name = source.file_name().unwrap_or_default().to_string_lossy();
        Self {
            kept_as: format!("{}/{folder}/{name}", Saved::INPUTS),
            source,
        }
    }
}

impl Saved {
    pub const FILE: &str = "scenario.toml";
    pub const INPUTS: &str = "inputs";
    /// The first line of the file, by which a run folder is known.
    pub const HEADING: &str =
        "# The scenario of this manetlab run, with every default written out.\n";

    pub(super) fn new(document: &Document, inputs: Vec<Input>) -> Self {
        let keys = toml::to_string(document).expect("a document holds only what TOML gave it");
        Self {
            text: format!("{}{keys}", Self::HEADING),
            inputs,
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The files that the scenario reads.
    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        self.inputs.iter().map(|input| &*input.source)
    }

    pub fn write(&self, folder: &Path) -> io::Result<()> {
        fs::write(folder.join(Self::FILE), &self.text)?;
        for input in &self.inputs {
            let copy = folder.join(&input.kept_as);
            fs::create_dir_all(copy.parent().unwrap_or(folder))?;
            // Not `fs::copy`, which would make the copy of a read-only file read-only.
            io::copy(
                &mut fs::File::open(&input.source)?,
                &mut fs::File::create(copy)?,
            )?;
        }
        Ok(())
    }
}
