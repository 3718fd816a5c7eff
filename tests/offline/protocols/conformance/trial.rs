//! A scenario in phases. Each starts with a change, lets the protocol settle, and then has a window in
//! which expectations are measured.

use std::fmt::{Display, Write};

use serde_json::Value;

use crate::support::{Lab, number};

pub const GROUP: &str = "239.1.1.1";
const WINDOW_S: u32 = 4;
const PACKETS_A_SECOND: u32 = 4;
/// What each sender sends in a window.
pub const PACKETS: u32 = WINDOW_S * PACKETS_A_SECOND;

#[derive(Clone, Copy)]
pub struct Protocol {
    pub name: &'static str,
    pub settle_s: u32,
    pub copies: Copies,
}

/// How often a node may transmit one packet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Copies {
    /// Once, whether or not a member lies beyond it.
    OneFromEveryNode,
    /// Once, if it leads to a member.
    One,
    /// In unicast frames, so at most once for each member.
    OneForEachMember,
}

pub struct Trial {
    protocol: Protocol,
    /// The scenario's tables.
    text: String,
    /// When the present phase began.
    phase_s: u32,
    /// The most receivers that a flow has.
    members: u32,
}

impl Trial {
    pub fn new(protocol: Protocol, links: &[impl AsRef<str>]) -> Self {
        let links: Vec<_> = links.iter().map(AsRef::as_ref).collect();
        let text = format!(
            "[topology]\nlinks = {links:?}\n[medium]\nprofile = 'delay 1ms'\n\
             [routing]\nprotocol = '{}'\n[capture]\nnodes = 'none'\n",
            protocol.name
        );
        Self {
            protocol,
            text,
            phase_s: 1,
            members: 0,
        }
    }

    /// Adds a flow of small datagrams to [`GROUP`], which is named `data`.
    pub fn flow(self, from: &str, to: &[&str]) -> Self {
        self.named_flow("data", &[from], to, GROUP, 200)
    }

    pub fn named_flow(
        mut self,
        name: &str,
        from: &[&str],
        to: &[&str],
        group: &str,
        size: u32,
    ) -> Self {
        self.members = self.members.max(to.len() as u32);
        self.with(format_args!(
            "[[flow]]\nname = '{name}'\nfrom = {from:?}\nto = {to:?}\ngroup = '{group}'\n\
             rate = '{PACKETS_A_SECOND}pps'\nsize = {size}"
        ))
    }

    /// Starts the next phase with these verbs.
    pub fn then(mut self, verbs: &[&str]) -> Self {
        self.phase_s = self.phase_end_s();
        let at = self.phase_s;
        verbs.iter().fold(self, |trial, verb| {
            trial.with(format_args!("[[event]]\nat = '{at}s'\ndo = '{verb}'"))
        })
    }

    /// Expects something of the packets that are sent in this phase's window.
    pub fn expect(self, that: impl Display) -> Self {
        let start = self.phase_s + self.protocol.settle_s;
        let end = start + WINDOW_S;
        self.with(format_args!(
            "[[expect]]\nthat = '{that}'\nduring = '{start}s..{end}s'"
        ))
    }

    /// Expects each of the nodes to get every packet of the flow `data`.
    pub fn reaches(self, nodes: &[&str]) -> Self {
        self.receives(nodes, PACKETS)
    }

    /// Expects none of the nodes to get any.
    pub fn misses(self, nodes: &[&str]) -> Self {
        self.receives(nodes, 0)
    }

    fn receives(self, nodes: &[&str], count: u32) -> Self {
        nodes.iter().fold(self, |trial, node| {
            trial.expect(format_args!(
                "flows.data.receivers.{node}.received == {count}"
            ))
        })
    }

    /// Expects none of the nodes to send data, unless the protocol floods.
    pub fn spares(self, nodes: &[&str]) -> Self {
        let floods = self.protocol.copies == Copies::OneFromEveryNode;
        self.sends_at_most(nodes, u32::from(floods))
    }

    /// Expects none of the nodes to send a packet more often than the protocol's [`Copies`].
    pub fn has_no_loop(self, nodes: &[&str], senders: u32) -> Self {
        let copies = match self.protocol.copies {
            Copies::OneForEachMember => self.members,
            _ => 1,
        };
        self.sends_at_most(nodes, senders * copies)
    }

    fn sends_at_most(self, nodes: &[&str], copies: u32) -> Self {
        // A packet from before the window may be relayed in it.
        let frames = copies * (PACKETS + 1);
        nodes.iter().fold(self, |trial, node| {
            trial.expect(format_args!("nodes.{node}.data_tx <= {frames}"))
        })
    }

    /// Runs it. Every expectation must hold, with no duplicate and no malformed packet at any time.
    #[track_caller]
    pub fn run(self, args: &[&str]) -> Value {
        let scenario = format!("duration = '{}s'\n{}", self.phase_end_s() + 1, self.text);
        let ran = Lab::default().run(&scenario, &[&["--clock", "virtual"], args].concat());
        assert!(ran.status <= 1, "{}\n{scenario}", ran.stderr);
        let results = ran.json();
        let expectations = results["expectations"].as_array().unwrap().iter();
        let failed: Vec<_> = expectations
            .filter(|it| it["held"] != true)
            .map(Value::to_string)
            .collect();
        assert!(
            failed.is_empty(),
            "{}\n{args:?} on\n{scenario}",
            failed.join("\n")
        );
        assert_eq!(number(&results, "duplicates"), 0.0, "{scenario}");
        for (name, node) in results["nodes"].as_object().unwrap() {
            assert_eq!(node["malformed"].as_u64().unwrap_or(0), 0, "at {name}");
        }
        results
    }

    /// A second after the window, so that its last packet has arrived.
    fn phase_end_s(&self) -> u32 {
        self.phase_s + self.protocol.settle_s + WINDOW_S + 1
    }

    fn with(mut self, table: impl Display) -> Self {
        writeln!(self.text, "{table}").unwrap();
        self
    }
}
