//! One node's part in the flows: ordinary UDP sockets, as any application would open them.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::sync::Arc;

use netns_rs::NetNs;
use socket2::{Domain, Socket, Type};

use crate::testbed::counters;
use crate::testbed::error::{Error, Step};
use crate::traffic::{Flow, TTL};

/// Asked for; the kernel grants what the host's limits allow.
const BUFFER_BYTES: usize = 4 << 20;
const ANY_INTERFACE: Ipv4Addr = Ipv4Addr::UNSPECIFIED;

/// What the node wants outlasts a crash; its sockets do not.
#[derive(Default)]
pub struct Station {
    /// The indexes of the flows that it sends.
    pub sends: BTreeSet<u16>,
    /// The indexes of the flows that it receives.
    pub listens: BTreeSet<u16>,
    /// The groups that a verb made it join, be they any flow's or not.
    pub joined: BTreeSet<Ipv4Addr>,
    /// `None` while the node is down.
    pub live: Option<Live>,
}

pub struct Live {
    netns: Arc<NetNs>,
    ends: BTreeMap<u16, End>,
    memberships: BTreeMap<Ipv4Addr, Socket>,
}

/// The socket of one flow.
struct End {
    socket: UdpSocket,
    member: bool,
}

impl Live {
    pub fn new(netns: Arc<NetNs>) -> Self {
        Self {
            netns,
            ends: BTreeMap::new(),
            memberships: BTreeMap::new(),
        }
    }
}

impl Station {
    pub fn socket(&self, flow: u16) -> Option<&UdpSocket> {
        Some(&self.live.as_ref()?.ends.get(&flow)?.socket)
    }

    /// Makes the sockets match what the node wants, and shows each new one to `watch`.
    pub fn settle(
        &mut self,
        flows: &[Flow],
        watch: impl Fn(&Flow, &UdpSocket) -> io::Result<()>,
    ) -> Result<(), Error> {
        let Some(live) = &mut self.live else {
            return Ok(());
        };
        let netns = Arc::clone(&live.netns);
        let settled = netns.run(|_| {
            for &index in self.sends.union(&self.listens) {
                let flow = &flows[usize::from(index)];
                if let Entry::Vacant(place) = live.ends.entry(index) {
                    watch(flow, &place.insert(End::open(flow)?).socket)?;
                }
            }
            for (index, end) in &mut live.ends {
                end.set_member(&flows[usize::from(*index)], self.listens.contains(index))?;
            }
            live.hold_memberships(&self.joined)
        });
        settled.to("enter a node")?.to("open a flow's socket")
    }

    /// Closes the sockets, and returns how many datagrams had found their buffers full.
    pub fn close(&mut self, flows: &[Flow]) -> Result<u64, Error> {
        let Some(live) = self.live.take().filter(|live| !live.ends.is_empty()) else {
            return Ok(0);
        };
        let ports = live
            .ends
            .keys()
            .map(|&flow| flows[usize::from(flow)].port());
        let overflows = live
            .netns
            .run(|_| counters::udp_overflows(&ports.collect()));
        overflows.to("enter a node")
    }
}

impl Live {
    fn hold_memberships(&mut self, groups: &BTreeSet<Ipv4Addr>) -> io::Result<()> {
        self.memberships.retain(|group, _| groups.contains(group));
        for group in groups {
            if !self.memberships.contains_key(group) {
                let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
                socket.join_multicast_v4(group, &ANY_INTERFACE)?;
                self.memberships.insert(*group, socket);
            }
        }
        Ok(())
    }
}

impl End {
    fn open(flow: &Flow) -> io::Result<Self> {
        let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), None)?;
        socket.set_reuse_address(true)?;
        socket.set_recv_buffer_size(BUFFER_BYTES)?;
        socket.set_send_buffer_size(BUFFER_BYTES)?;
        socket.set_ttl_v4(TTL.into())?;
        socket.set_multicast_ttl_v4(TTL.into())?;
        socket.set_multicast_loop_v4(false)?;
        // Otherwise it gets the datagrams of every group that any socket in the node has joined.
        socket.set_multicast_all_v4(false)?;
        socket.bind(&SocketAddrV4::new(ANY_INTERFACE, flow.port()).into())?;
        Ok(Self {
            socket: socket.into(),
            member: false,
        })
    }

    fn set_member(&mut self, flow: &Flow, member: bool) -> io::Result<()> {
        match (
            flow.group,
            std::mem::replace(&mut self.member, member),
            member,
        ) {
            (Some(group), false, true) => self.socket.join_multicast_v4(&group, &ANY_INTERFACE),
            (Some(group), true, false) => self.socket.leave_multicast_v4(&group, &ANY_INTERFACE),
            _ => Ok(()),
        }
    }
}
