//! Works a window's sums and the run's outcome out into [`Results`], all but the expectations.

use super::members::Members;
use super::results::{
    ByName, Efficiency, FORMAT, FlowResults, NodeResults, ProcessResults, ProcessState,
    ReceiverResults, Results, Verdict,
};
use super::tally::{self, FlowTally, Sums, Tally, WHOLE_RUN};
use super::usage::Usage;
use super::{millis, ratio, reach};
use crate::medium::Model;
use crate::node::NodeId;
use crate::routing::State;
use crate::scenario::Scenario;
use crate::trace::{Outcome, ProcessEnd, ProcessOutcome};
use crate::traffic::Flow;

pub struct Conclusion<'a> {
    pub scenario: &'a Scenario,
    pub outcome: &'a Outcome,
    pub members: &'a Members,
    pub tally: &'a Tally,
}

impl Conclusion<'_> {
    pub fn results(&self) -> Results {
        let (mut sums, tally) = (Sums::default(), self.tally);
        let flows: ByName<_> = (self.scenario.flows.iter().zip(&tally.flows))
            .map(|(flow, tally)| (flow.name.clone(), self.flow(flow, tally, &mut sums)))
            .collect();
        let nodes = self.nodes();
        let total = |count: fn(&NodeResults) -> u64| nodes.values().map(count).sum::<u64>();
        let (data_tx, control_tx) = (total(|node| node.data_tx), total(|node| node.control_tx));
        let throughput = mean_throughput(flows.values().flat_map(|flow| flow.receivers.values()));
        let storage = nodes.values().filter_map(|node| node.storage_bytes);
        Results {
            format: FORMAT,
            scenario: self.scenario.name.clone(),
            seed: self.scenario.seed(),
            clock: self.outcome.clock,
            engine: self.outcome.engine,
            verdict: self.verdict(),
            interrupted: self.outcome.interrupted,
            invalid: self.outcome.invalid.clone(),
            warnings: self.warnings(),
            duration_s: self.outcome.ended.as_secs_f64(),
            delivery: sums.delivery(throughput, self.outcome.engine),
            data_tx,
            control_tx,
            data_tx_per_delivery: ratio(data_tx, sums.received),
            control_tx_per_delivery: ratio(control_tx, sums.received),
            tx_per_delivery: ratio(data_tx + control_tx, sums.received),
            control_share: self.control_share(),
            multicast_efficiency: Efficiency {
                fgmp: ratio(sums.hops, tally.transmissions),
                affinity: ratio(sums.hops, tally.route_nodes),
            },
            forwarding_group: tally.forwarders.sizes(),
            storage_bytes: mean(storage.map(|bytes| bytes as f64)),
            queue_drops: total(|node| node.queue_drops),
            link_changes: tally.link_changes,
            flows,
            nodes,
            processes: self.processes(),
            reach: reach::results(self.scenario, self.outcome, &tally.window),
            expectations: Vec::new(),
            host: self.outcome.host.clone(),
        }
    }

    fn verdict(&self) -> Verdict {
        let failed = |process: &ProcessOutcome| process.failure.is_some();
        if !self.outcome.invalid.is_empty() {
            Verdict::Invalid
        } else if self.outcome.interrupted || self.outcome.processes.iter().any(failed) {
            Verdict::Fail
        } else {
            Verdict::Pass
        }
    }

    fn warnings(&self) -> Vec<String> {
        let trapped = |&node: &NodeId| self.daemon(node).is_some_and(|it| it.sent_with_ttl_1 > 0);
        let mut nodes = self.scenario.nodes().filter(trapped);
        let ttl = nodes.next().map(|first| {
            let others = match nodes.count() {
                0 => String::new(),
                count => format!(" and in {count} more"),
            };
            format!(
                "a program in {}{others} sent to a group with a TTL of 1, which no node relays; \
                 raise its multicast TTL (IP_MULTICAST_TTL, or an option such as iperf's -T 32)",
                self.name(first)
            )
        });
        self.outcome.warnings.iter().cloned().chain(ttl).collect()
    }

    fn name(&self, node: NodeId) -> String {
        self.scenario.name_of(node).to_owned()
    }

    fn daemon(&self, node: NodeId) -> Option<&State> {
        self.outcome.daemons.get(node.index())?.as_ref()
    }

    fn control_share(&self) -> Option<f64> {
        let medium = &self.scenario.medium;
        let bits_a_second = match &medium.model {
            Model::Wifi(wifi) => wifi.rate,
            Model::Links => medium.profile.rate.as_ref()?.bytes_per_second as f64 * 8.0,
        };
        let capacity = bits_a_second * self.tally.seconds_of(&WHOLE_RUN, self.outcome.ended);
        (capacity > 0.0).then(|| self.tally.control_bytes_sent as f64 * 8.0 / capacity)
    }

    /// Also adds the flow's sums to the `run`'s.
    fn flow(&self, flow: &Flow, tally: &FlowTally, run: &mut Sums) -> FlowResults {
        let (mut sums, engine) = (Sums::default(), self.outcome.engine);
        let seconds = (self.tally).seconds_of(&(flow.start..flow.stop), self.outcome.ended);
        let kbps = |count: u64| (count * flow.size as u64 * 8) as f64 / 1000.0 / seconds;
        let mut in_order: Vec<_> = tally.receivers.iter().collect();
        in_order.sort_unstable_by_key(|&(node, _)| node);
        let mut receivers = ByName::default();
        for (&node, receiver) in in_order {
            sums.merge(&receiver.sums);
            let throughput = (seconds > 0.0).then(|| kbps(receiver.timely));
            let results = ReceiverResults {
                delivery: receiver.sums.delivery(throughput, engine),
                longest_gap_ms: receiver.longest_gap().map(millis),
            };
            receivers.insert(self.name(node), results);
        }
        run.merge(&sums);
        FlowResults {
            sent: tally.sent,
            delivery: sums.delivery(mean_throughput(receivers.values()), engine),
            distribution_delay_ms: tally.distribution_delays.delay(),
            batch_time_s: tally.batch_time().map(|time| time.as_secs_f64()),
            receivers,
        }
    }

    fn nodes(&self) -> ByName<NodeResults> {
        let mut usage = self.tally.usage.clone();
        for (&(node, group), part) in &self.tally.unclaimed {
            usage[node.index()].absorb(part, self.members.is_wanted(group));
        }
        let active = tally::active_spans(self.scenario);
        let seconds = (active.iter())
            .map(|span| self.tally.seconds_of(span, self.outcome.ended))
            .sum();
        let named = |(node, usage)| (self.name(node), self.node(node, usage, seconds));
        self.scenario.nodes().zip(&usage).map(named).collect()
    }

    fn node(&self, node: NodeId, usage: &Usage, seconds: f64) -> NodeResults {
        let (tally, daemon) = (&self.tally.nodes[node.index()], self.daemon(node));
        let tables = || daemon.into_iter().flat_map(|daemon| &daemon.tables);
        // The kernel counts these without their times, so every window has them all.
        let netem_drops = self.outcome.queue_drops.get(node.index()).unwrap_or(&0);
        let has_airtime = matches!(self.scenario.medium.model, Model::Wifi(_));
        NodeResults {
            data_tx: tally.data_tx,
            relayed: tally.relayed,
            control_tx: tally.control_tx,
            queue_drops: tally.queue_drops + netem_drops,
            airtime_s: has_airtime.then_some(tally.airtime.as_secs_f64()),
            table: usage.table(seconds),
            malformed: daemon.map(|daemon| daemon.malformed),
            storage_bytes: daemon.map(|_| tables().map(|table| table.bytes as u64).sum()),
            entries: (tables().map(|it| (it.name.clone(), it.rows.len() as u64))).collect(),
        }
    }

    /// Every declared process is there, whether the outcome tells of it or not.
    fn processes(&self) -> ByName<ByName<ProcessResults>> {
        let mut all: ByName<ByName<_>> = ByName::default();
        for process in &self.scenario.processes {
            let nodes = process.commands.iter();
            let unstarted = nodes.map(|&(node, _)| (self.name(node), process_results(None)));
            all.insert(process.name.clone(), unstarted.collect());
        }
        let known = |process: &&ProcessOutcome| process.node.index() < self.scenario.node_count();
        for process in self.outcome.processes.iter().filter(known) {
            let nodes = all.get_or_default(process.name.clone());
            let name = self.name(process.node);
            // A restart must not hide the failure of an earlier life.
            if nodes.get(&name).is_none_or(|life| life.failure.is_none()) {
                nodes.insert(name, process_results(Some(process)));
            }
        }
        all
    }
}

fn process_results(process: Option<&ProcessOutcome>) -> ProcessResults {
    let end = process.map_or(ProcessEnd::NotStarted, |it| it.end);
    let (state, status, signal) = ProcessState::of(end);
    let ended = !matches!(state, ProcessState::NotStarted | ProcessState::Running);
    ProcessResults {
        state,
        status,
        signal,
        ended_s: process.filter(|_| ended).map(|it| it.at.as_secs_f64()),
        failure: process.and_then(|it| it.failure.clone()),
        log_tail: process.map_or_else(String::new, |it| it.log_tail.clone()),
    }
}

fn mean_throughput<'a>(receivers: impl Iterator<Item = &'a ReceiverResults>) -> Option<f64> {
    mean(receivers.filter_map(|receiver| receiver.delivery.throughput_kbps))
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.fold((0_u64, 0.0), |(count, sum), value| (count + 1, sum + value));
    (count > 0).then(|| sum / count as f64)
}
