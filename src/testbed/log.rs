//! A program's log file, which no program can make grow without bound.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, ErrorKind, PipeWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio::net::unix::pipe::Receiver;
use tokio::task::JoinSet;

use super::error::{Error, Step};

/// Of a longer log, this much of the start is kept, and [`KEPT_END_BYTES`] of the end.
const LIMIT_BYTES: u64 = 16 << 20;
const KEPT_END_BYTES: usize = 64 << 10;
/// The pause after each read beyond the limit, which leaves the CPU to the run.
const FLOOD_PAUSE: Duration = Duration::from_millis(1);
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
pub struct Logs(JoinSet<Option<Trouble>>);

impl Logs {
    /// A pipe whose content goes to the log at `path`, until its last writer has closed it.
    pub fn pipe_to(&mut self, path: PathBuf) -> Result<PipeWriter, Error> {
        let file = open(&path)?;
        let (reader, writer) = io::pipe().to("make a pipe")?;
        let reader = Receiver::from_owned_fd(reader.into()).to("watch a pipe")?;
        self.0.spawn(Log::new(path, file).fill(reader));
        Ok(writer)
    }

    /// Waits for the logs of programs that have all ended.
    pub async fn finish(&mut self, patience: Duration) -> Vec<Trouble> {
        let mut troubles = Vec::new();
        while let Ok(Some(ended)) = tokio::time::timeout(patience, self.0.join_next()).await {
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
}

impl Log {
    fn new(path: PathBuf, file: File) -> Self {
        Self {
            room: LIMIT_BYTES.saturating_sub(file.metadata().map_or(0, |status| status.len())),
            path,
            file,
            end: VecDeque::new(),
            left_out: 0,
            failure: None,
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
