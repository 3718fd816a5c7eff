//! Where orders come from: the testbed's socket, or a file or pipe.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use super::control::{Notice, Order};

/// A line that reaches this length is taken to end there.
const LONGEST_LINE: usize = 4096;

pub struct Lines {
    file: File,
    unfinished: Vec<u8>,
    ended: bool,
}

impl Lines {
    pub fn standard_input() -> io::Result<Self> {
        Ok(Self::of(io::stdin().as_fd().try_clone_to_owned()?.into()))
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        if path.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        // While the daemon too holds a pipe open for writing, other writers can come and go.
        let is_pipe = path.metadata()?.file_type().is_fifo();
        Ok(Self::of(
            OpenOptions::new().read(true).write(is_pipe).open(path)?,
        ))
    }

    fn of(file: File) -> Self {
        Self {
            file,
            unfinished: Vec::new(),
            ended: false,
        }
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// Reads once, waiting if there is nothing, and returns the orders that are now whole.
    pub fn read(&mut self) -> Vec<Order> {
        let mut chunk = [0; LONGEST_LINE];
        let length = self.file.read(&mut chunk).unwrap_or(0);
        self.ended = length == 0;
        self.unfinished.extend(&chunk[..length]);
        let whole = match self.unfinished.iter().rposition(|&byte| byte == b'\n') {
            Some(last) => last + 1,
            None if self.ended || self.unfinished.len() >= LONGEST_LINE => self.unfinished.len(),
            None => 0,
        };
        let orders = orders(&String::from_utf8_lossy(&self.unfinished[..whole]));
        self.unfinished.drain(..whole);
        orders
    }

    /// If the reader has gone, the next read shows it.
    pub fn write(&mut self, notice: &Notice) {
        self.file.write_all(format!("{notice}\n").as_bytes()).ok();
    }
}

impl AsFd for Lines {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

fn orders(text: &str) -> Vec<Order> {
    let warn = |bad| writeln!(io::stderr(), "warning: skipped a line: {bad}").ok();
    text.lines()
        .map(|line| line.trim_start_matches('\u{feff}').trim())
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .filter_map(|line| line.parse().map_err(warn).ok())
        .collect()
}
