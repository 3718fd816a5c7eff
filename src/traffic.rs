//! Flows: what they are, and when each sender sends. Both clocks play the same schedule.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use rand::RngExt;
use rand_distr::Exp1;

use crate::node::NodeId;
use crate::random::{self, Rng};
use crate::units::Time;
use crate::wire::stamp;

/// The TTL of every flow's datagrams.
pub const TTL: u8 = 64;

/// A stream of UDP datagrams from one or more senders.
#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    /// Its place in the scenario, as stamps give it.
    pub index: u16,
    pub name: String,
    pub senders: Vec<NodeId>,
    /// They listen, and join the group, at time 0. A sender among them does not receive from itself.
    pub receivers: Vec<NodeId>,
    /// Without one, each receiver gets a unicast copy.
    pub group: Option<Ipv4Addr>,
    /// Datagrams a second from each sender.
    pub per_second: f64,
    /// Bytes of UDP payload.
    pub size: usize,
    pub arrivals: Arrivals,
    pub start: Time,
    /// Nothing is sent at or after it.
    pub stop: Time,
    /// The most datagrams that each sender sends.
    pub count: Option<u32>,
}

/// How the gaps between datagrams are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrivals {
    Constant,
    Poisson,
}

impl Flow {
    pub fn port(&self) -> u16 {
        stamp::port(self.index)
    }

    /// Where each datagram of `sender` goes.
    pub fn destinations(&self, sender: NodeId) -> Vec<SocketAddrV4> {
        let at_port = |address| SocketAddrV4::new(address, self.port());
        let others = self.receivers.iter().filter(|&&node| node != sender);
        match self.group {
            Some(group) => vec![at_port(group)],
            None => others.map(|node| at_port(node.ipv4())).collect(),
        }
    }

    /// The sending times of the sender called `name`.
    pub fn schedule(&self, name: &str, seed: u64) -> Schedule {
        let mut rng = random::stream(seed, &["flow", &self.name, name]);
        let gaps = match self.arrivals {
            Arrivals::Poisson => rng.sample(Exp1),
            // Senders that all began on the same nanosecond would collide for ever.
            Arrivals::Constant if self.index > 0 || self.senders.len() > 1 => rng.random(),
            Arrivals::Constant => 0.0,
        };
        Schedule {
            start: self.start,
            stop: self.stop,
            per_second: self.per_second,
            poisson: (self.arrivals == Arrivals::Poisson).then_some(rng),
            gaps,
            sequences: 0..self.count.unwrap_or(u32::MAX),
        }
    }
}

/// Yields the time and sequence number of each datagram of one sender.
#[derive(Clone, Debug)]
pub struct Schedule {
    start: Time,
    stop: Time,
    per_second: f64,
    poisson: Option<Rng>,
    /// Mean gaps from the start to the next datagram. Counting these keeps rounding from adding up.
    gaps: f64,
    sequences: std::ops::Range<u32>,
}

impl Iterator for Schedule {
    type Item = (Time, u32);

    fn next(&mut self) -> Option<Self::Item> {
        let at = self.start + Duration::try_from_secs_f64(self.gaps / self.per_second).ok()?;
        if at >= self.stop {
            return None;
        }
        self.gaps += self.poisson.as_mut().map_or(1.0, |rng| rng.sample(Exp1));
        Some((at, self.sequences.next()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flow(arrivals: Arrivals, senders: usize) -> Flow {
        Flow {
            index: 0,
            name: "f".into(),
            senders: NodeId::all(senders).collect(),
            receivers: NodeId::all(3).collect(),
            group: None,
            per_second: 10.0,
            size: 512,
            arrivals,
            start: Time::from_secs_f64(1.0),
            stop: Time::from_secs_f64(1001.0),
            count: None,
        }
    }

    #[test]
    fn a_constant_flow_sends_rate_times_length_whatever_its_phase() {
        let alone: Vec<_> = flow(Arrivals::Constant, 1).schedule("a", 1).collect();
        assert_eq!(alone.len(), 10_000);
        assert_eq!(alone[3], (Time::from_secs_f64(1.3), 3));
        let shared = flow(Arrivals::Constant, 2);
        assert_eq!(shared.schedule("a", 1).count(), 10_000);
        assert_ne!(
            shared.schedule("a", 1).next(),
            shared.schedule("b", 1).next()
        );
    }

    #[test]
    fn poisson_gaps_are_exponential() {
        let times: Vec<_> = flow(Arrivals::Poisson, 1).schedule("a", 1).collect();
        assert!((9_700..10_300).contains(&times.len()), "{}", times.len());
        let long = |pair: &&[(Time, u32)]| pair[1].0 - pair[0].0 > Duration::from_millis(100);
        let share = times.windows(2).filter(long).count() as f64 / times.len() as f64;
        assert!((share - (-1.0_f64).exp()).abs() < 0.02, "{share}");
    }

    #[test]
    fn a_sender_is_not_its_own_receiver() {
        let to = flow(Arrivals::Constant, 1).destinations(NodeId(1));
        assert_eq!(
            to,
            [
                "10.0.0.1:20000".parse().unwrap(),
                "10.0.0.3:20000".parse().unwrap()
            ]
        );
    }
}
