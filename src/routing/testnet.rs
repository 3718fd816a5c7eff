//! For protocols' unit tests: routers joined by perfect links of 1 ms, with a log of all they send.

use std::collections::{BTreeSet, VecDeque};
use std::net::Ipv4Addr;
use std::time::Duration;

use bytes::Bytes;

use super::{Config, Output, Router, State, signal_at};
use crate::mobility::{Fix, Point};
use crate::node::NodeId;
use crate::random;
use crate::units::Time;
use crate::wire::ethernet::{self, Header};
use crate::wire::{Packet, ipv4};

pub const GROUP: Ipv4Addr = Ipv4Addr::new(239, 1, 1, 1);
const HOP: Duration = Duration::from_millis(1);

pub fn address(node: usize) -> Ipv4Addr {
    NodeId(node as u32).ipv4()
}

/// One transmission.
#[derive(Clone, Debug)]
pub struct Sent {
    pub at: Time,
    pub node: usize,
    /// `None` for a broadcast.
    pub next_hop: Option<usize>,
    pub packet: Packet,
}

/// Says whether a transmission is lost on its way to a node.
type Loses = Box<dyn FnMut(&Sent, usize) -> bool>;

pub struct TestNet {
    pub now: Time,
    pub log: Vec<Sent>,
    pub loses: Loses,
    /// Readings for nodes' sensors. They stay as they are set, and change no link.
    pub fixes: Vec<Option<Fix>>,
    config: Config,
    routers: Vec<Router>,
    links: BTreeSet<(usize, usize)>,
    in_flight: VecDeque<(Sent, Bytes)>,
    delivered: Vec<Vec<Packet>>,
}

impl TestNet {
    pub fn new(
        protocol: &str,
        options: &[(&str, &str)],
        nodes: usize,
        links: &[(usize, usize)],
    ) -> Self {
        let mut config = Config::new(protocol).unwrap();
        options
            .iter()
            .for_each(|(key, value)| config.set(key, value).unwrap());
        let mut net = Self {
            now: Time::ZERO,
            log: Vec::new(),
            loses: Box::new(|_, _| false),
            fixes: vec![None; nodes],
            config,
            routers: Vec::new(),
            links: links.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect(),
            in_flight: VecDeque::new(),
            delivered: vec![Vec::new(); nodes],
        };
        net.routers = (0..nodes).map(|node| net.boot(node)).collect();
        (0..nodes).for_each(|node| net.with(node, |_, _| ()));
        net
    }

    pub fn line(protocol: &str, options: &[(&str, &str)], nodes: usize) -> Self {
        let links: Vec<_> = (1..nodes).map(|node| (node - 1, node)).collect();
        Self::new(protocol, options, nodes, &links)
    }

    fn boot(&self, node: usize) -> Router {
        let rng = random::stream(self.now.as_nanos(), &[&node.to_string()]);
        Router::new(
            self.now,
            self.config.build(),
            NodeId(node as u32).into(),
            rng,
        )
    }

    /// Gives a node a new daemon, which is in no group.
    pub fn restart(&mut self, node: usize) {
        self.routers[node] = self.boot(node);
        self.with(node, |_, _| ());
    }

    pub fn set_link(&mut self, a: usize, b: usize, up: bool) {
        for link in [(a, b), (b, a)] {
            if up {
                self.links.insert(link);
            } else {
                self.links.remove(&link);
            }
        }
    }

    pub fn place(&mut self, node: usize, (x, y): (f64, f64), (east, north): (f64, f64)) {
        let velocity = Point {
            x: east,
            y: north,
            z: 0.0,
        };
        self.fixes[node] = Some(Fix {
            position: Point { x, y, z: 0.0 },
            velocity,
        });
    }

    pub fn join(&mut self, node: usize) {
        self.with(node, |router, now| router.set_member(now, GROUP, true));
    }

    pub fn leave(&mut self, node: usize) {
        self.with(node, |router, now| router.set_member(now, GROUP, false));
    }

    pub fn send_packet(&mut self, node: usize, packet: &Packet) {
        self.with(node, |router, now| router.send(now, packet));
    }

    /// Sends `count` packets to [`GROUP`], evenly over the next `seconds`.
    pub fn stream(&mut self, node: usize, count: usize, seconds: f64) {
        self.stream_to(node, GROUP, count, seconds);
    }

    pub fn stream_to(&mut self, node: usize, destination: Ipv4Addr, count: usize, seconds: f64) {
        for _ in 0..count {
            self.send_packet(
                node,
                &Packet::new(address(node), destination, ipv4::UDP, 64, &[0; 32]),
            );
            self.run_for(seconds / count as f64);
        }
    }

    /// Makes a node hear a broadcast that no router sent.
    pub fn inject(&mut self, node: usize, from: usize, packet: &Packet) {
        let frame = ethernet::frame(NodeId(from as u32).mac(), ethernet::BROADCAST, packet);
        self.with(node, |router, now| router.receive(now, &frame, None));
    }

    /// What the node's applications got: first copies of its groups' packets, and unicast to it.
    pub fn delivered(&self, node: usize) -> &[Packet] {
        &self.delivered[node]
    }

    pub fn state(&self, node: usize) -> State {
        self.routers[node].state(self.now)
    }

    /// The nodes that have sent a plain packet to [`GROUP`] since the log was last cleared.
    pub fn data_senders(&self) -> BTreeSet<usize> {
        let data = self
            .log
            .iter()
            .filter(|sent| sent.packet.destination() == GROUP);
        data.map(|sent| sent.node).collect()
    }

    pub fn run_for(&mut self, seconds: f64) {
        let end = self.now + Duration::from_secs_f64(seconds);
        loop {
            let arrival = self
                .in_flight
                .front()
                .map(|(sent, _)| (sent.at + HOP, None));
            let wakes = self.routers.iter().enumerate();
            let wakes = wakes.filter_map(|(node, router)| Some((router.next_wake()?, Some(node))));
            let Some((at, woken)) = wakes.chain(arrival).min().filter(|&(at, _)| at <= end) else {
                break;
            };
            self.now = self.now.max(at);
            match woken {
                Some(node) => self.wake(node),
                None => self.arrive(),
            }
        }
        self.now = end;
    }

    fn wake(&mut self, node: usize) {
        self.with(node, Router::wake);
        let next = self.routers[node].next_wake();
        assert!(
            next.is_none_or(|at| at > self.now),
            "node {node} is still due after a wake"
        );
    }

    fn arrive(&mut self) {
        let (sent, frame) = self.in_flight.pop_front().unwrap();
        let links = self.links.range((sent.node, 0)..(sent.node + 1, 0));
        for node in links.map(|link| link.1).collect::<Vec<_>>() {
            if (self.loses)(&sent, node) {
                continue;
            }
            let packet = &sent.packet;
            let is_application_data =
                packet.protocol() == ipv4::UDP && packet.payload().starts_with(&[0, 0]);
            if is_application_data
                && sent.next_hop == Some(node)
                && packet.destination() == address(node)
            {
                self.delivered[node].push(packet.clone());
            }
            let ends = self.fixes[sent.node].zip(self.fixes[node]);
            let signal = ends.map(|(a, b)| signal_at(a.position.distance(b.position)));
            self.with(node, |router, now| router.receive(now, &frame, signal));
        }
    }

    /// Does something to a node's router, and carries out what it wants.
    pub fn with(&mut self, node: usize, act: impl FnOnce(&mut Router, Time)) {
        let router = &mut self.routers[node];
        router.set_fix(self.now, self.fixes[node]);
        act(router, self.now);
        while let Some(output) = router.poll() {
            match output {
                Output::Deliver(packet) => self.delivered[node].push(packet),
                Output::Transmit(frame) => {
                    let next_hop = NodeId::from_mac(Header::parse(&frame).unwrap().destination);
                    let packet = Packet::parse(frame.slice(ethernet::HEADER_BYTES..)).unwrap();
                    let sent = Sent {
                        at: self.now,
                        node,
                        next_hop: next_hop.map(NodeId::index),
                        packet,
                    };
                    self.log.push(sent.clone());
                    self.in_flight.push_back((sent, frame));
                }
            }
        }
    }
}
