//! The `wifi` model against the ns-3 figures in `benches/ns3/figures.tsv`. With `--nocapture`, it
//! prints the rows of the table in `docs/medium.md`.

use std::fmt::Write;

use serde::Deserialize;

use crate::support::{Lab, number, shipped};

const SEEDS: [&str; 3] = ["1", "2", "3"];

#[derive(Debug, Deserialize)]
struct Row {
    layout: String,
    n: usize,
    cast: String,
    payload: u32,
    kbps: f64,
    arrivals: String,
    sense: u32,
    standard: String,
    mbps: u32,
    rts: u8,
    seconds: u32,
    figure: String,
    ns3: f64,
}

fn names(range: std::ops::Range<usize>) -> Vec<String> {
    range.map(|node| format!("n{node}")).collect()
}

impl Row {
    /// The end of the `[medium]` table, and the tables that say who hears and relays whom.
    fn network(&self) -> String {
        let (n, sense) = (self.n, self.sense);
        let to_listener = |sender: &String| format!("{sender} -- n{n}");
        match self.layout.as_str() {
            "cell" => format!("[topology]\nshape = 'full {}'", n + 1),
            "hidden" => format!(
                "[topology]\nlinks = {:?}",
                Vec::from_iter(names(0..n).iter().map(to_listener))
            ),
            "chain" => format!(
                "sense = '{sense} hops'\n[topology]\nshape = 'line {}'\n\
                 [routing]\nprotocol = 'flood'\njitter = '0ms'\nrelays = {:?}",
                n + 1,
                names(1..n)
            ),
            _ => format!(
                "range = '250m'\n[mobility]\ntrace = {:?}\n[routing]\nprotocol = 'flood'\njitter = '10ms'",
                shipped("benches/ns3/waypoint.ns_movements")
            ),
        }
    }

    fn scenario(&self) -> String {
        let Self {
            n,
            payload,
            kbps,
            arrivals,
            standard,
            mbps,
            ..
        } = self;
        let (end, rts, network) = (self.seconds + 1, self.rts == 1, self.network());
        let from = names(0..if self.layout == "chain" { 1 } else { *n });
        let to = if self.layout == "flood" {
            "all".to_owned()
        } else {
            format!("n{n}")
        };
        let mut text = format!(
            "duration = '{end}s'\n[capture]\nnodes = 'none'\n\
             [medium]\nmodel = 'wifi'\nstandard = '802.11{standard}'\nrate = '{mbps}mbit'\nrts = {rts}\n{network}\n\
             [[flow]]\nname = 'f'\nfrom = {from:?}\nto = '{to}'\nrate = '{kbps}kbit'\nsize = {payload}\n\
             arrivals = '{arrivals}'\nstop = '{end}s'\n"
        );
        if self.cast == "broadcast" {
            writeln!(text, "group = '239.1.1.1'").unwrap();
        }
        text
    }

    fn measure(&self) -> f64 {
        let (lab, scenario) = (Lab::default(), self.scenario());
        let path = match self.figure.as_str() {
            "kbps" => format!("flows.f.receivers.n{}.throughput_kbps", self.n),
            _ => "delivery_ratio".to_owned(),
        };
        let run = |seed| number(&lab.simulate(&scenario, &["--seed", seed]), &path);
        SEEDS.map(run).iter().sum::<f64>() / SEEDS.len() as f64
    }

    /// Prints the comparison, and says whether it is within 2% of a throughput or 0.02 of a ratio.
    fn agrees(&self) -> bool {
        let Self {
            layout,
            n,
            cast,
            payload,
            kbps,
            arrivals,
            sense,
            standard,
            mbps,
            ns3,
            ..
        } = self;
        let ours = self.measure();
        let (gap, figures) = if self.figure == "kbps" {
            let gap = ours / ns3 - 1.0;
            (gap, format!("{ns3:.1} | {ours:.1} | {:+.1}%", 100.0 * gap))
        } else {
            (
                ours - ns3,
                format!("{ns3:.3} | {ours:.3} | {:+.3}", ours - ns3),
            )
        };
        let settings = [
            (true, cast.clone()),
            (arrivals == "poisson", "Poisson".to_owned()),
            (*sense > 1, format!("sense {sense} hops")),
            (*mbps != 2, format!("802.11{standard} at {mbps} Mb/s")),
            (self.rts == 1, "RTS".to_owned()),
        ];
        let settings =
            Vec::from_iter(settings.into_iter().filter(|set| set.0).map(|set| set.1)).join(", ");
        println!("| {layout} {n} | {settings} | {payload} | {kbps} | {figures} |");
        gap.abs() <= 0.02
    }
}

fn compare(layout: &str) {
    let mut table = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .from_path(shipped("benches/ns3/figures.tsv"))
        .unwrap();
    let mut rows: Vec<Row> = table.deserialize().map(Result::unwrap).collect();
    rows.retain(|row| row.layout == layout);
    assert!(!rows.is_empty());
    rows.retain(|row| !row.agrees());
    assert!(rows.is_empty(), "these differ from ns-3: {rows:#?}");
}

#[test]
fn senders_in_one_cell_share_the_channel_as_in_ns3() {
    compare("cell");
}

#[test]
fn hidden_senders_collide_as_in_ns3() {
    compare("hidden");
}

#[test]
fn a_chain_carries_what_it_does_in_ns3() {
    compare("chain");
}

#[test]
fn a_flood_among_moving_nodes_delivers_what_it_does_in_ns3() {
    compare("flood");
}
