//! Talks to clients on threads of their own, so that none can hold the testbed up.

use std::io;
use std::os::unix::net::UnixListener;
use std::thread::{self, Builder};
use std::time::Duration;

use tokio::sync::mpsc::UnboundedSender;

use crate::live::channel::Channel;
use crate::live::message::Request;

/// After a connection could not be taken, as for want of descriptors.
const PAUSE: Duration = Duration::from_millis(100);

pub enum Call {
    Ask(Request, Channel),
    /// The testbed's owner has hung up, or died.
    Abandoned,
}

pub fn aside(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    Builder::new().name("client".into()).spawn(work).map(drop)
}

/// Passes on the requests of the testbed's own user, for as long as the process lives.
pub fn open(listener: &UnixListener, calls: UnboundedSender<Call>) -> io::Result<()> {
    let listener = listener.try_clone()?;
    aside(move || {
        for stream in listener.incoming() {
            let calls = calls.clone();
            let admitted = stream.and_then(|it| aside(move || admit(Channel::new(it), &calls)));
            admitted.unwrap_or_else(|_| thread::sleep(PAUSE));
        }
    })
}

fn admit(mut channel: Channel, calls: &UnboundedSender<Call>) {
    if channel.own_peer().is_some()
        && let Ok(request) = channel.receive()
    {
        calls.send(Call::Ask(request, channel)).ok();
    }
}

pub fn watch_owner(owner: &Channel, calls: UnboundedSender<Call>) -> io::Result<()> {
    let mut owner = Channel::new(owner.stream().try_clone()?);
    aside(move || {
        owner.await_hang_up();
        calls.send(Call::Abandoned).ok();
    })
}
