//! One connection between a server and a client. A message is a line of JSON.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IoSlice, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;

use nix::sys::socket::{ControlMessage, MsgFlags, UnixCredentials, getsockopt, sendmsg, sockopt};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Error, sys};

#[derive(Debug)]
pub struct Channel(pub BufReader<UnixStream>);

impl Channel {
    pub fn new(stream: UnixStream) -> Self {
        Self(BufReader::new(stream))
    }

    pub fn stream(&self) -> &UnixStream {
        self.0.get_ref()
    }

    /// The process at the other end, unless it is another user's.
    pub fn own_peer(&self) -> Option<UnixCredentials> {
        let peer = getsockopt(self.stream(), sockopt::PeerCredentials).ok()?;
        (peer.uid() == nix::unistd::geteuid().as_raw()).then_some(peer)
    }

    pub fn send(&self, message: &impl Serialize) -> io::Result<()> {
        let mut line = serde_json::to_vec(message)?;
        line.push(b'\n');
        self.stream().write_all(&line)
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let mut line = Vec::new();
        self.0.read_until(b'\n', &mut line)?;
        match line.last() {
            Some(b'\n') => Ok(serde_json::from_slice(&line)?),
            _ => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }

    /// A server's answer. A client that has gone needs none.
    pub fn answer<T: Serialize>(&self, answer: Result<T, &Error>) {
        self.send(&answer).ok();
    }

    pub fn await_answer<T: DeserializeOwned>(&mut self) -> Result<T, Error> {
        self.receive().map_err(lost)?
    }

    /// They go ahead of a message, with a byte of their own.
    pub fn send_files(&self, files: &[File]) -> io::Result<()> {
        let numbers: Vec<_> = files.iter().map(File::as_raw_fd).collect();
        let (socket, byte) = (self.stream().as_raw_fd(), [IoSlice::new(&[0])]);
        let rights = [ControlMessage::ScmRights(&numbers)];
        sendmsg::<()>(socket, &byte, &rights, MsgFlags::empty(), None)?;
        Ok(())
    }

    /// It must be the first that is received.
    pub fn receive_files(&self) -> io::Result<Vec<File>> {
        sys::receive_files(self.stream())
    }

    /// Returns when the other end has stopped writing.
    pub fn await_hang_up(&mut self) {
        io::copy(&mut self.0, &mut io::sink()).ok();
    }
}

/// Says why a client got no answer.
pub fn lost(cause: io::Error) -> Error {
    Error::host(match cause.kind() {
        io::ErrorKind::InvalidData => {
            format!("cannot read the testbed's answer ({cause}); did another version start it?")
        }
        _ => format!("the testbed ended before it answered ({cause})"),
    })
}
