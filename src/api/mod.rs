//! All that other crates can use. What is public here has to be kept, so it is little.
//!
//! A [`Testbed`] is a client of the same server that `manetlab up` starts.

mod network;
mod testbed;

use std::fmt;

pub use self::network::Network;
pub use self::testbed::{Node, Testbed};
use crate::live;

/// Why something could not be done. Its text gives the cause and, where one is known, the fix.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, a verb or a name cannot be used. The command's exit status for this is 2.
    #[error("{0}")]
    Input(String),
    /// The host would not do what was needed. The command's exit status for this is 3.
    #[error("{0}")]
    Host(String),
    /// [`Node::enter`] was called by a process that is not root, even in a user namespace.
    #[error(
        "only root can move a thread into a node. Run the tests in a user namespace, with \
         `unshare --map-root-user cargo test`, or use `Node::command`"
    )]
    Unprivileged,
}

/// The same as `Display`, since this is what a failed test shows.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<live::Error> for Error {
    fn from(error: live::Error) -> Self {
        match error {
            live::Error::Input(message) => Self::Input(message),
            live::Error::Host(message) => Self::Host(message),
        }
    }
}

/// What a run measured, in the shape of `results.json`.
///
/// A figure with no sample behind it is `None`. Later versions may add fields.
pub mod results {
    pub use crate::analysis::results::{
        ByName, Counts, Delay, Delivery, Efficiency, ExpectationResult, FlowResults,
        ForwardingGroup, LossCause, Losses, NodeResults, Outages, ProcessResults, ProcessState,
        ReachResults, ReceiverResults, Results, Table, Verdict,
    };
    pub use crate::trace::{Clock, Engine, Host, Lateness};
}

/// Your own routing protocol, for [`Network::simulate_with`].
///
/// This one carries groups' packets a single hop. `examples/gossip.rs` has one that relays them.
///
/// ```
/// use manetlab::Network;
/// use manetlab::protocol::{Heard, Io, Packet, Protocol};
///
/// struct OneHop;
///
/// impl Protocol for OneHop {
///     fn send(&mut self, io: &mut Io, packet: Packet) {
///         io.broadcast(packet);
///     }
///
///     fn receive(&mut self, io: &mut Io, heard: &Heard) {
///         io.deliver(&heard.packet);
///     }
/// }
///
/// let results = Network::from_links(["A -- B -- C"])
///     .append("[[flow]] \n from = 'A' \n to = 'all' \n group = '239.1.1.1' \n rate = '4pps'")
///     .simulate_with(|| OneHop)?;
/// assert_eq!(results.delivery.delivery_ratio, Some(0.5));
/// # Ok::<(), manetlab::Error>(())
/// ```
pub mod protocol {
    pub use crate::mobility::{Fix, Point};
    pub use crate::routing::{Addressee, Carries, Heard, Io, Protocol, Table};
    pub use crate::units::Time;
    pub use crate::wire::Packet;
}

/// Results are whole even if their files are not, so that is a warning.
fn with_unsaved(
    mut results: results::Results,
    unsaved: impl IntoIterator<Item = impl ToString>,
) -> results::Results {
    (results.warnings).extend(unsaved.into_iter().map(|cause| cause.to_string()));
    results
}
