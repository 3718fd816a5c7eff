//! A file that is written in batches and holds no descriptor between them, so that a run may have
//! more captures than it may have open files.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::PathBuf;

use super::Error;

pub struct Spool {
    path: PathBuf,
    /// Whole records that are not in the file yet.
    pub pending: Vec<u8>,
    written: u64,
    /// Nothing more is written after a failure, so that the file has no hole.
    failure: Option<io::Error>,
}

impl Spool {
    /// Makes an empty file.
    pub fn create(path: PathBuf) -> Result<Self, Error> {
        match File::create(&path) {
            Ok(_) => Ok(Self {
                path,
                pending: Vec::new(),
                written: 0,
                failure: None,
            }),
            Err(cause) => Err(Error::Write { path, cause }),
        }
    }

    pub fn drain(&mut self) {
        if self.failure.is_none() && !self.pending.is_empty() {
            self.failure = self.append().err();
        }
        self.pending.clear();
    }

    fn append(&mut self) -> io::Result<()> {
        let mut file = OpenOptions::new().append(true).open(&self.path)?;
        file.write_all(&self.pending).inspect_err(|_| {
            // A record cut in two would make readers complain. If this fails too, they do.
            let _ = file.set_len(self.written);
        })?;
        self.written += self.pending.len() as u64;
        Ok(())
    }

    pub fn finish(mut self) -> Option<Error> {
        self.drain();
        let path = self.path;
        self.failure.map(|cause| Error::Write { path, cause })
    }
}

/// Never fails: [`Spool::finish`] has the error.
impl Write for Spool {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pending.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain();
        Ok(())
    }
}
