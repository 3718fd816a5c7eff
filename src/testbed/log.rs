//! A program's log file, which no program can make grow without bound.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, PipeWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::net::unix::pipe::Receiver;
use tokio::sync::Notify;
use tokio::task::JoinSet;

use super::error::{Error, Step};
use crate::scenario::Pattern;

/// Of a longer log, this much of the start is kept, and [`KEPT_END_BYTES`] of the end.
const LIMIT_BYTES: u64 = 16 << 20;
const KEPT_END_BYTES: usize = 64 << 10;
/// The pause after each read beyond the limit, which leaves the CPU to the run.
const FLOOD_PAUSE: Duration = Duration::from_millis(1);
/// Of a longer line, only this much is searched for readiness.
const LINE_BYTES: usize = 4096;
const TAIL_BYTES: u64 = 4096;
const TAIL_LINES: usize = 20;

/// Opens a log for appending, so that a restart keeps what came before.
pub fn open(path: &Path) -> Result<File, Error> {
    (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| File::options().create(true).append(true).open(path))
        .to(format_args!("write {}", path.display()))
}

/// The last lines of a log.
pub fn tail(path: &Path) -> String {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(
            file.metadata()?.len().saturating_sub(TAIL_BYTES),
        ))?;
        file.read_to_end(&mut bytes)
    });
    let text = String::from_utf8_lossy(&bytes[..read.unwrap_or(0)]);
    let lines: Vec<_> = text.lines().collect();
    lines[lines.len().saturating_sub(TAIL_LINES)..].join("\n")
}

/// How many lines of a log match; `None` if there is no log.
pub fn count_lines(path: &Path, pattern: &Pattern) -> Option<u64> {
    let lines = BufReader::new(File::open(path).ok()?)
        .split(b'\n')
        .map_while(Result::ok);
    Some(lines.filter(|line| pattern.matches(line)).count() as u64)
}

/// What kept a log from being whole.
pub enum Trouble {
    Cut(PathBuf),
    Unwritten(Error),
}

impl std::fmt::Display for Trouble {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Unwritten(error) => error.fmt(f),
            Self::Cut(path) => {
                let (path, limit) = (path.display(), LIMIT_BYTES >> 20);
                write!(
                    f,
                    "{path} passed the limit of {limit} MiB; its middle is left out"
                )
            }
        }
    }
}

/// The tasks that copy programs' output to their logs.
#[derive(Default)]
pub struct Logs {
    tasks: JoinSet<Option<Trouble>>,
    /// Rung whenever a [`Watch`] sees its line.
    pub bell: Arc<Notify>,
}

/// Looks for one line in a program's output.
pub struct Watch {
    pattern: Pattern,
    line: Vec<u8>,
    seen: Arc<AtomicBool>,
    bell: Arc<Notify>,
}

impl Watch {
    /// A line that is not finished counts too, since a prompt never is.
    fn read(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.seen.load(Ordering::Relaxed) {
                return;
            }
            let text = piece.strip_suffix(b"\n").unwrap_or(piece);
            self.line
                .extend(text.iter().take(LINE_BYTES - self.line.len()));
            if self.pattern.matches(&self.line) {
                self.seen.store(true, Ordering::Relaxed);
                self.bell.notify_one();
            }
            if text.len() < piece.len() {
                self.line.clear();
            }
        }
    }
}

impl Logs {
    /// A watch that sets `seen` at the first line that matches.
    pub fn watch(&self, pattern: &Pattern, seen: &Arc<AtomicBool>) -> Watch {
        Watch {
            pattern: pattern.clone(),
            line: Vec::new(),
            seen: Arc::clone(seen),
            bell: Arc::clone(&self.bell),
        }
    }

    /// A pipe whose content goes to the log at `path`, until its last writer has closed it.
    pub fn pipe_to(&mut self, path: PathBuf, watch: Option<Watch>) -> Result<PipeWriter, Error> {
        let file = open(&path)?;
        let (reader, writer) = io::pipe().to("make a pipe")?;
        let reader = Receiver::from_owned_fd(reader.into()).to("watch a pipe")?;
        self.tasks.spawn(Log::new(path, file, watch).fill(reader));
        Ok(writer)
    }

    /// Waits for the logs of programs that have all ended.
    pub async fn finish(&mut self, patience: Duration) -> Vec<Trouble> {
        let mut troubles = Vec::new();
        while let Ok(Some(ended)) = tokio::time::timeout(patience, self.tasks.join_next()).await {
            troubles.extend(ended.ok().flatten());
        }
        troubles
    }
}

struct Log {
    path: PathBuf,
    file: File,
    /// Bytes that may still be written straight to the file.
    room: u64,
    end: VecDeque<u8>,
    left_out: usize,
    failure: Option<io::Error>,
    watch: Option<Watch>,
}

impl Log {
    fn new(path: PathBuf, file: File, watch: Option<Watch>) -> Self {
        Self {
            room: LIMIT_BYTES.saturating_sub(file.metadata().map_or(0, |status| status.len())),
            path,
            file,
            end: VecDeque::new(),
            left_out: 0,
            failure: None,
            watch,
        }
    }

    async fn fill(mut self, pipe: Receiver) -> Option<Trouble> {
        while pipe.readable().await.is_ok() && self.read(&pipe) {
            match self.room {
                0 => tokio::time::sleep(FLOOD_PAUSE).await,
                _ => tokio::task::yield_now().await,
            }
        }
        self.close()
    }

    /// Says whether more may come.
    fn read(&mut self, pipe: &Receiver) -> bool {
        let mut buffer = [0; KEPT_END_BYTES];
        match pipe.try_read(&mut buffer) {
            Ok(length) => {
                self.add(&buffer[..length]);
                length > 0
            }
            Err(cause) => cause.kind() == ErrorKind::WouldBlock,
        }
    }

    fn add(&mut self, bytes: &[u8]) {
        let (start, beyond) = bytes.split_at(bytes.len().min(self.room as usize));
        self.room -= start.len() as u64;
        self.write(start);
        self.watch.iter_mut().for_each(|watch| watch.read(bytes));
        self.end.extend(beyond);
        let excess = self.end.len().saturating_sub(KEPT_END_BYTES);
        self.end.drain(..excess);
        self.left_out += excess;
    }

    fn write(&mut self, bytes: &[u8]) {
        if self.failure.is_none() {
            self.failure = self.file.write_all(bytes).err();
        }
    }

    fn close(mut self) -> Option<Trouble> {
        if self.left_out > 0 {
            self.write(format!("\n[manetlab left out {} bytes]\n", self.left_out).as_bytes());
        }
        let end = Vec::from(std::mem::take(&mut self.end));
        self.write(&end);
        let written = self.failure.map_or(Ok(()), Err);
        match written.to(format_args!("write {}", self.path.display())) {
            Err(error) => Some(Trouble::Unwritten(error)),
            Ok(()) => (self.left_out > 0).then_some(Trouble::Cut(self.path)),
        }
    }
}
