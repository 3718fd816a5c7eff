//! Runs a scenario on one engine, and reads from the captures what became of each datagram.

use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;

use pcap_file::pcap::PcapReader;
use serde_json::Value;

use crate::support::Lab;

/// These tests read kernel timestamps, so it does not matter how late the harness itself is.
pub const PATIENT: &str = "[fidelity]\nlateness = '2s'\n";
/// The bytes of a frame of [`stream`].
pub const FRAME_BYTES: usize = 14 + 20 + 8 + 83;

pub struct Trial {
    pub lab: Lab,
    pub results: Value,
    nodes: Vec<String>,
}

/// A frame of a capture, with its time in seconds.
pub type Captured = (f64, Vec<u8>);

/// What one node got of another's stream.
pub struct Link {
    pub sent: Vec<Captured>,
    /// In the order heard.
    pub arrivals: Vec<Arrival>,
}

#[derive(Clone, Copy)]
pub struct Arrival {
    /// Its place among those sent.
    pub number: usize,
    pub sent: f64,
    pub heard: f64,
}

/// A flow that one hop carries to all who hear `from`.
pub fn stream(from: &str, rate: u32, during: Range<f64>) -> String {
    let Range { start, end } = during;
    format!(
        "[[flow]]\nname = '{from}'\nfrom = '{from}'\nto = 'all'\ngroup = '239.1.1.1'\nsize = 83\n\
         rate = '{rate}pps'\nstart = '{start}s'\nstop = '{end}s'\n"
    )
}

pub fn events(script: &[(f64, &str)]) -> String {
    let event = |(at, verb): &(f64, &str)| format!("[[event]]\nat = '{at}s'\ndo = '{verb}'\n");
    script.iter().map(event).collect()
}

/// A process that must get through `lines` with no command failing.
pub fn script(node: &str, lines: &str) -> String {
    format!(
        "[[process]]\nname = '{node}'\non = '{node}'\nexit = 0\nrun = '''\nset -e\n{lines}\n'''\n"
    )
}

impl Trial {
    #[track_caller]
    pub fn run(engine: &str, scenario: &str) -> Self {
        Self::run_in(Lab::default(), engine, scenario)
    }

    #[track_caller]
    pub fn run_in(lab: Lab, engine: &str, scenario: &str) -> Self {
        let choice = format!("medium.engine={engine}");
        let ran = lab.run(&format!("{scenario}\n{PATIENT}"), &["--set", &choice]);
        let results = ran.exits(0).json();
        assert_eq!(results["engine"], engine);
        assert_eq!(results["host"]["dropped"], 0);
        let nodes = results["nodes"]
            .as_object()
            .unwrap()
            .keys()
            .cloned()
            .collect();
        Self {
            lab,
            results,
            nodes,
        }
    }

    pub fn capture(&self, node: &str) -> Vec<Captured> {
        self.read(&format!("out/pcap/{node}.pcap"))
    }

    pub fn read(&self, path: &str) -> Vec<Captured> {
        let reader = PcapReader::new(File::open(self.lab.path(path)).unwrap()).unwrap();
        let packets = reader.into_iter().map(Result::unwrap);
        packets
            .map(|packet| (packet.timestamp().as_secs_f64(), packet.data().to_vec()))
            .collect()
    }

    pub fn link(&self, from: &str, to: &str) -> Link {
        let host = self.nodes.iter().position(|node| node == from).unwrap() as u8 + 1;
        let mut sent = self.capture(from);
        sent.retain(|(_, frame)| {
            frame.len() == FRAME_BYTES && frame[6..12] == [2, 0, 10, 0, 0, host]
        });
        assert!(!sent.is_empty(), "{from} sent nothing");
        let numbers: HashMap<_, _> = sent.iter().map(|(_, frame)| frame).zip(0..).collect();
        let arrival = |(heard, frame): Captured| {
            let number: usize = *numbers.get(&frame)?;
            Some(Arrival {
                number,
                sent: sent[number].0,
                heard,
            })
        };
        let arrivals = self.capture(to).into_iter().filter_map(arrival).collect();
        Link { sent, arrivals }
    }
}

impl Link {
    /// How many copies of each frame arrived.
    pub fn copies(&self) -> Vec<usize> {
        let mut copies = vec![0; self.sent.len()];
        self.arrivals
            .iter()
            .for_each(|arrival| copies[arrival.number] += 1);
        copies
    }

    pub fn lost(&self) -> Vec<bool> {
        self.copies()
            .into_iter()
            .map(|copies| copies == 0)
            .collect()
    }

    pub fn loss(&self) -> f64 {
        share(self.lost())
    }

    /// The share lost of the frames sent in a window.
    pub fn loss_during(&self, window: Range<f64>) -> f64 {
        let frames = self.sent.iter().zip(self.lost());
        share(
            frames
                .filter(|((at, _), _)| window.contains(at))
                .map(|(_, lost)| lost),
        )
    }

    /// The mean number of frames that are lost in a row.
    pub fn burst(&self) -> f64 {
        let lost = self.lost();
        let bursts = lost.split(|lost| !lost).filter(|burst| !burst.is_empty());
        self.loss() * lost.len() as f64 / bursts.count() as f64
    }

    pub fn delays_ms(&self) -> Vec<f64> {
        self.delays_ms_during(0.0..f64::MAX)
    }

    pub fn delays_ms_during(&self, window: Range<f64>) -> Vec<f64> {
        let within = self
            .arrivals
            .iter()
            .filter(|arrival| window.contains(&arrival.sent));
        within
            .map(|arrival| (arrival.heard - arrival.sent) * 1e3)
            .collect()
    }

    pub fn gaps_ms(&self) -> Vec<f64> {
        self.arrivals
            .windows(2)
            .map(|pair| (pair[1].heard - pair[0].heard) * 1e3)
            .collect()
    }
}

#[track_caller]
pub fn share(trials: impl IntoIterator<Item = bool>) -> f64 {
    let trials: Vec<_> = trials.into_iter().collect();
    assert!(!trials.is_empty(), "nothing was measured");
    trials.iter().filter(|&&hit| hit).count() as f64 / trials.len() as f64
}

#[track_caller]
pub fn quantile(values: &[f64], share: f64) -> f64 {
    assert!(!values.is_empty(), "nothing was measured");
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share) as usize]
}

#[track_caller]
pub fn median(values: &[f64]) -> f64 {
    quantile(values, 0.5)
}
