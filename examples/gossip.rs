//! Compares a protocol of your own with the built-in flood, on the virtual clock:
//! `cargo run --release --example gossip`.

use std::collections::HashSet;
use std::net::Ipv4Addr;
use std::time::Duration;

use manetlab::Network;
use manetlab::protocol::{Heard, Io, Packet, Protocol};
use manetlab::results::Results;

const SCENARIO: &str = r#"
duration = "20s"
topology.shape = "grid 6x6"

[[flow]]
from = "n0"
to = "all"
group = "239.1.1.1"
rate = "10pps"
"#;

/// Floods, but each node repeats only some of the packets.
struct Gossip {
    percent: u32,
    seen: HashSet<(Ipv4Addr, u16, usize)>,
}

impl Gossip {
    fn is_new(&mut self, packet: &Packet) -> bool {
        self.seen
            .insert((packet.source(), packet.id(), packet.fragment_offset()))
    }
}

impl Protocol for Gossip {
    fn send(&mut self, io: &mut Io, packet: Packet) {
        self.is_new(&packet);
        io.broadcast(packet);
    }

    fn receive(&mut self, io: &mut Io, heard: &Heard) {
        if !heard.is_group_data() || !self.is_new(&heard.packet) {
            return;
        }
        io.deliver(&heard.packet);
        if let Some(copy) = heard.packet.forwarded()
            && io.random() % 100 < self.percent
        {
            io.broadcast_jittered(Duration::from_millis(10), copy);
        }
    }
}

fn main() -> Result<(), manetlab::Error> {
    let network = Network::from_toml(SCENARIO);
    show("flood", &network.clone().protocol("flood").simulate()?);
    for percent in [90, 75, 60] {
        let results = network.simulate_with(move || Gossip {
            percent,
            seen: HashSet::new(),
        })?;
        show(&format!("gossip {percent}%"), &results);
    }
    Ok(())
}

fn show(name: &str, results: &Results) {
    let delivered = results.delivery.delivery_ratio.unwrap_or(0.0) * 100.0;
    println!(
        "{name:<12}{delivered:>6.1}% delivered with {} frames",
        results.data_tx
    );
}
