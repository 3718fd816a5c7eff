//! Finds what this host can run by trying it, in namespaces that end with the process.

use std::time::{Duration, Instant};
use std::{fs, io};

use nix::sys::resource::{Resource, getrlimit};
use nix::unistd::{Uid, geteuid, setuid};
use rtnetlink::LinkVeth;
use rtnetlink::packet_route::RouteNetlinkMessage;
use serde::Serialize;

use super::enter_container;
use super::kernel::Part;
use crate::daemon::netlink::{CREATE, Netlink};
use crate::daemon::sys;

const NOBODY: Uid = Uid::from_raw(65534);
const LINUX_NEIGHBOUR_ENTRIES: u64 = 1024;
/// For a node with a daemon, a program and a capture.
const DESCRIPTORS_A_NODE: u64 = 8;
const MANY_NODES: u64 = 1000;
const SLEEPS: usize = 200;
const NAP: Duration = Duration::from_micros(500);
const PUNCTUAL: Duration = Duration::from_millis(2);

/// One thing about the host.
#[derive(Debug, Serialize)]
pub struct Finding {
    pub name: &'static str,
    pub status: Health,
    pub detail: String,
    /// `None` when all is well.
    pub fix: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Health {
    Ok,
    /// Some scenarios cannot run, or not on every engine.
    Limited,
    /// Nothing runs on the real clock.
    Missing,
}

impl Finding {
    fn ok(name: &'static str, detail: impl Into<String>) -> Self {
        Self {
            name,
            status: Health::Ok,
            detail: detail.into(),
            fix: None,
        }
    }

    fn with_fault(self, status: Health, fix: impl Into<String>) -> Self {
        Self {
            status,
            fix: Some(fix.into()),
            ..self
        }
    }

    fn limited_unless(self, fine: bool, fix: &str) -> Self {
        if fine {
            self
        } else {
            self.with_fault(Health::Limited, fix)
        }
    }
}

/// There must be only one thread. The process is left in a container, with no privileges on the host.
pub fn examine() -> Vec<Finding> {
    // The neighbour table's size cannot be seen from another network namespace.
    let limits = [neighbour_table(), open_files(), timers()];
    let is_root = geteuid().is_root();
    let mut findings = match enter_container() {
        Ok(()) => {
            let parts = [Part::Bridge, Part::Filter, Part::Netem].map(kernel_part);
            let mut findings = vec![veth()];
            findings.extend(parts);
            findings.insert(0, user_namespaces(is_root));
            findings
        }
        Err(refusal) => {
            let detail = "refused, so veth, bridge, nftables and netem were not tried";
            vec![
                Finding::ok("user namespaces", detail)
                    .with_fault(Health::Missing, refusal.to_string()),
            ]
        }
    };
    findings.extend(limits);
    findings
}

/// Root needs none, so it gives up its privileges and tries again as an ordinary user would.
fn user_namespaces(is_root: bool) -> Finding {
    let finding = |detail| Finding::ok("user namespaces", detail);
    let is_ordinary = is_root && setuid(NOBODY).is_ok();
    // Without this, a process that was root may not write its own ID maps.
    nix::sys::prctl::set_dumpable(true).ok();
    match is_ordinary.then(enter_container) {
        Some(Err(refusal)) => {
            finding("only root can run a testbed").with_fault(Health::Limited, refusal.to_string())
        }
        _ => finding("a testbed runs without root"),
    }
}

fn veth() -> Finding {
    let pair = RouteNetlinkMessage::NewLink(LinkVeth::new("probe0", "probe1").build());
    let made = Netlink::route().and_then(|mut netlink| netlink.tell(pair, CREATE));
    match made.and_then(|()| sys::packet_socket()) {
        Ok(_) => Finding::ok("veth", "nodes and the user engine work"),
        Err(cause) => Finding::ok("veth", format!("no node can be made: {}", reason(&cause)))
            .with_fault(Health::Missing, load("veth af_packet")),
    }
}

fn kernel_part(part: Part) -> Finding {
    let name = part.name();
    let (works, fails) = match part {
        Part::Bridge => ("the kernel engine can join nodes", "every scenario"),
        Part::Filter => ("the kernel engine can decide reach", "every scenario"),
        Part::Netem => (
            "the kernel engine can impair links",
            "a scenario with a profile",
        ),
    };
    match part.probe() {
        Ok(()) => Finding::ok(name, works),
        Err(cause) => Finding::ok(
            name,
            format!("{}; {fails} takes the user engine", reason(&cause)),
        )
        .with_fault(Health::Limited, load(part.modules())),
    }
}

fn reason(cause: &io::Error) -> String {
    match cause.raw_os_error() {
        Some(libc::ENOENT | libc::EOPNOTSUPP | libc::EPROTONOSUPPORT | libc::EAFNOSUPPORT) => {
            "not in this kernel".into()
        }
        _ => cause.to_string(),
    }
}

fn load(modules: &str) -> String {
    format!(
        "`sudo modprobe -a {modules}`; if that fails, install your kernel's extra modules \
         (linux-modules-extra on Ubuntu, kernel-modules-extra on Fedora)"
    )
}

fn neighbour_table() -> Finding {
    let size = |family| {
        let text = fs::read_to_string(format!("/proc/sys/net/{family}/neigh/default/gc_thresh3"));
        text.ok()?.trim().parse().ok()
    };
    judge_neighbour_table(["ipv4", "ipv6"].into_iter().filter_map(size).min())
}

fn judge_neighbour_table(entries: Option<u64>) -> Finding {
    let size = match entries {
        Some(entries) => format!("{entries} entries (gc_thresh3)"),
        None => "its size is hidden from this namespace".into(),
    };
    let fix = "`sudo sysctl -w net.ipv4.neigh.default.gc_thresh3=16384 \
               net.ipv6.neigh.default.gc_thresh3=16384`";
    Finding::ok(
        "neighbour table",
        format!("{size}; large runs use permanent entries, which do not count"),
    )
    .limited_unless(
        entries.is_none_or(|size| size >= LINUX_NEIGHBOUR_ENTRIES),
        fix,
    )
}

fn open_files() -> Finding {
    let hard = getrlimit(Resource::RLIMIT_NOFILE).map_or(0, |(_, hard)| hard);
    let nodes = hard / DESCRIPTORS_A_NODE;
    let fix = "raise `nofile` in /etc/security/limits.conf, or as root with `ulimit -n 65536`";
    Finding::ok(
        "open files",
        format!("a hard limit of {hard}, enough for about {nodes} nodes"),
    )
    .limited_unless(nodes >= MANY_NODES, fix)
}

fn timers() -> Finding {
    nix::sys::prctl::set_timerslack(1).ok();
    let oversleep = |_| {
        let began = Instant::now();
        std::thread::sleep(NAP);
        began.elapsed().saturating_sub(NAP)
    };
    judge_timers((0..SLEEPS).map(oversleep).collect())
}

fn judge_timers(mut lateness: Vec<Duration>) -> Finding {
    lateness.sort();
    let [median, worst] = [50, 99].map(|percent| lateness[(lateness.len() - 1) * percent / 100]);
    let [p50, p99] = [median, worst].map(|span| span.as_secs_f64() * 1e3);
    let fix = "stop other work on the host, run under `sudo chrt -r 1`, or use `--clock virtual`";
    Finding::ok(
        "timers",
        format!("{p50:.2} ms late at the median, {p99:.2} ms at p99"),
    )
    .limited_unless(worst <= PUNCTUAL, fix)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_neighbour_table_below_linuxs_default_gets_its_fix() {
        assert_eq!(judge_neighbour_table(Some(1024)).status, Health::Ok);
        let fix = judge_neighbour_table(Some(512)).fix.unwrap();
        assert!(fix.contains("sysctl -w net.ipv4.neigh.default.gc_thresh3"));
    }

    #[test]
    fn one_hiccup_is_forgiven_and_a_coarse_timer_is_not() {
        let mut lateness = vec![Duration::from_micros(60); SLEEPS];
        lateness[7] = Duration::from_millis(30);
        assert_eq!(judge_timers(lateness).status, Health::Ok);
        let coarse = vec![Duration::from_micros(3500); SLEEPS];
        assert_eq!(judge_timers(coarse).status, Health::Limited);
    }
}
