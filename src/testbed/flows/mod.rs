//! Plays every flow of a run from one thread, through sockets in the nodes.

mod station;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

use netns_rs::NetNs;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};

use self::station::{Live, Station};
use super::error::{Error, Step};
use super::worker::{Shift, Task};
use crate::node::NodeId;
use crate::scenario::Scenario;
use crate::trace::What;
use crate::traffic::{Flow, Schedule};
use crate::units::Time;
use crate::wire::stamp::{STAMP_BYTES, Stamp};

/// Of sends, of sockets, and of reads from each. Turns keep a late sender from starving receivers.
const A_TURN: usize = 64;

struct Sender {
    flow: u16,
    node: NodeId,
    schedule: Schedule,
    destinations: Vec<SocketAddrV4>,
}

pub struct Flows {
    flows: Vec<Flow>,
    stations: Vec<Station>,
    senders: Vec<Sender>,
    /// Each sender's next datagram: its time, the sender's place and the sequence number.
    due: BinaryHeap<Reverse<(Time, usize, u32)>>,
    sockets: Epoll,
    overflows: u64,
}

impl Flows {
    /// Every node is down until [`Self::open`].
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let mut flows = Self {
            flows: scenario.flows.clone(),
            stations: scenario.nodes().map(|_| Station::default()).collect(),
            senders: Vec::new(),
            due: BinaryHeap::new(),
            sockets: Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).to("make an epoll")?,
            overflows: 0,
        };
        for flow in &scenario.flows {
            flows.add(flow, scenario);
        }
        Ok(flows)
    }

    fn add(&mut self, flow: &Flow, scenario: &Scenario) {
        for node in &flow.receivers {
            self.stations[node.index()].listens.insert(flow.index);
        }
        for &node in &flow.senders {
            self.stations[node.index()].sends.insert(flow.index);
            self.senders.push(Sender {
                flow: flow.index,
                node,
                schedule: flow.schedule(scenario.name_of(node), scenario.seed()),
                destinations: flow.destinations(node),
            });
            self.plan_next(self.senders.len() - 1);
        }
    }

    /// Opens the node's sockets and joins its groups. The thread visits `netns` to do so.
    pub fn open(&mut self, node: NodeId, netns: Arc<NetNs>) -> Result<(), Error> {
        self.stations[node.index()].live = Some(Live::new(netns));
        self.settle(node)
    }

    /// Until it is opened again, the node skips its datagrams.
    pub fn close(&mut self, node: NodeId) -> Result<(), Error> {
        self.overflows += self.stations[node.index()].close(&self.flows)?;
        Ok(())
    }

    /// Makes the node a receiver of the group's flows, or ends that.
    pub fn listen(&mut self, node: NodeId, group: Ipv4Addr, listens: bool) -> Result<(), Error> {
        let station = &mut self.stations[node.index()];
        let of_group = |flow: &&Flow| flow.group == Some(group);
        let flows = self.flows.iter().filter(of_group).map(|flow| flow.index);
        if listens {
            station.joined.insert(group);
            station.listens.extend(flows);
        } else {
            station.joined.remove(&group);
            station.listens = &station.listens - &flows.collect();
        }
        self.settle(node)
    }

    /// Closes all sockets, and returns how many datagrams they lost by being read too slowly.
    pub fn finish(mut self) -> Result<u64, Error> {
        NodeId::all(self.stations.len()).try_for_each(|node| self.close(node))?;
        Ok(self.overflows)
    }

    fn settle(&mut self, node: NodeId) -> Result<(), Error> {
        let watch = |flow: &Flow, socket: &UdpSocket| {
            let token = u64::from(node.0) << u16::BITS | u64::from(flow.index);
            let readable = EpollEvent::new(EpollFlags::EPOLLIN, token);
            Ok(self.sockets.add(socket, readable)?)
        };
        self.stations[node.index()].settle(&self.flows, watch)
    }

    fn plan_next(&mut self, sender: usize) {
        if let Some((at, sequence)) = self.senders[sender].schedule.next() {
            self.due.push(Reverse((at, sender, sequence)));
        }
    }

    /// Sends the next datagram if it is due.
    fn send_next(&mut self, shift: &mut Shift) -> Option<()> {
        let now = shift.clock.now();
        self.next_wake().filter(|&at| at <= now)?;
        let Reverse((at, place, sequence)) = self.due.pop()?;
        self.plan_next(place);
        let Sender { flow, node, .. } = self.senders[place];
        if let Some(socket) = self.stations[node.index()].socket(flow) {
            let stamp = Stamp {
                flow,
                sequence,
                sent: now,
            };
            shift.lateness.note(now - at);
            shift.records.record(now, node, What::Originated(stamp));
            let payload = stamp.emit(self.flows[usize::from(flow)].size);
            for destination in &self.senders[place].destinations {
                // A refusal, such as having no route, is the network's loss.
                socket.send_to(&payload, destination).ok();
            }
        }
        Some(())
    }

    /// Reads one datagram if there is one.
    fn receive(&self, node: NodeId, flow: u16, shift: &mut Shift) -> Option<()> {
        let station = &self.stations[node.index()];
        let mut start = [0; STAMP_BYTES];
        let (length, source) = station.socket(flow)?.recv_from(&mut start).ok()?;
        let stamp = Stamp::parse(&start[..length]).ok();
        let stamp = stamp.filter(|stamp| stamp.flow == flow && station.listens.contains(&flow));
        let sender = self.node_at(source).filter(|&sender| sender != node);
        if let Some((sender, stamp)) = sender.zip(stamp) {
            let delivered = What::Delivered { sender, stamp };
            shift.records.record(shift.clock.now(), node, delivered);
        }
        Some(())
    }

    fn node_at(&self, address: SocketAddr) -> Option<NodeId> {
        let SocketAddr::V4(address) = address else {
            return None;
        };
        NodeId::from_ipv4(*address.ip()).filter(|node| node.index() < self.stations.len())
    }
}

impl Task for Flows {
    fn descriptor(&self) -> BorrowedFd<'_> {
        self.sockets.0.as_fd()
    }

    fn next_wake(&self) -> Option<Time> {
        self.due.peek().map(|Reverse((at, ..))| *at)
    }

    fn work(&mut self, shift: &mut Shift) -> Result<(), Error> {
        (0..A_TURN).try_for_each(|_| self.send_next(shift));
        let mut ready = [EpollEvent::empty(); A_TURN];
        let count = self
            .sockets
            .wait(&mut ready, EpollTimeout::ZERO)
            .unwrap_or(0);
        for token in ready[..count].iter().map(EpollEvent::data) {
            let (node, flow) = (NodeId((token >> u16::BITS) as u32), token as u16);
            (0..A_TURN).try_for_each(|_| self.receive(node, flow, shift));
        }
        Ok(())
    }
}
