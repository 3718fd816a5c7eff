//! The kernel's counts of packets that it lost for want of room.

use std::collections::BTreeSet;
use std::fs;

use super::Error;
use super::netns::{Netlink, aside};
use super::node::neighbours;

/// Counts that the whole host shares, so only their growth during a run says anything.
#[derive(Clone, Copy, Debug)]
pub struct HostCounters {
    backlog: u64,
    neighbour_overflows: u64,
}

impl HostCounters {
    pub fn read() -> Result<Self, Error> {
        Ok(Self {
            backlog: backlog_drops(&net_file("softnet_stat")),
            neighbour_overflows: aside(|| Netlink::new()?.talk(neighbours::overflows))?,
        })
    }

    /// Frames that found a CPU's backlog full. The hub's own count, which has other causes too,
    /// keeps other programs' losses out.
    pub fn backlog_drops_since(self, start: Self) -> u64 {
        match self.backlog.saturating_sub(start.backlog) {
            0 => 0,
            on_host => on_host.min(device_drops(&net_file("dev"))),
        }
    }

    pub fn neighbour_overflows_since(self, start: Self) -> u64 {
        (self.neighbour_overflows).saturating_sub(start.neighbour_overflows)
    }
}

/// Datagrams that found a socket on one of these ports full, in the calling thread's namespace.
/// A socket's own count includes bad checksums, and the namespace's includes other sockets.
pub fn udp_overflows(ports: &BTreeSet<u16>) -> u64 {
    match full_buffers(&net_file("snmp")).unwrap_or(0) {
        0 => 0,
        in_node => in_node.min(socket_drops(&net_file("udp"), ports)),
    }
}

fn net_file(name: &str) -> String {
    fs::read_to_string(format!("/proc/thread-self/net/{name}")).unwrap_or_default()
}

fn column(line: &str, index: usize, radix: u32) -> Option<u64> {
    u64::from_str_radix(line.split_whitespace().nth(index)?, radix).ok()
}

fn backlog_drops(softnet: &str) -> u64 {
    softnet.lines().filter_map(|cpu| column(cpu, 1, 16)).sum()
}

fn device_drops(devices: &str) -> u64 {
    let both_ways = |line: &str| {
        let (_, counts) = line.split_once(':')?;
        Some(column(counts, 3, 10)? + column(counts, 11, 10)?)
    };
    devices.lines().filter_map(both_ways).sum()
}

fn full_buffers(snmp: &str) -> Option<u64> {
    let mut udp = snmp.lines().filter(|line| line.starts_with("Udp:"));
    let mut names = udp.next()?.split_whitespace();
    column(
        udp.next()?,
        names.position(|name| name == "RcvbufErrors")?,
        10,
    )
}

fn socket_drops(sockets: &str, ports: &BTreeSet<u16>) -> u64 {
    let drops = |line: &str| {
        let (_, port) = line.split_whitespace().nth(1)?.split_once(':')?;
        let ours = ports.contains(&u16::from_str_radix(port, 16).ok()?);
        column(line, 12, 10).filter(|_| ours)
    };
    sockets.lines().filter_map(drops).sum()
}

#[cfg(test)]
mod tests {
    use std::net::UdpSocket;

    use super::*;

    #[test]
    fn datagrams_that_find_a_socket_full_are_counted() {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let address = socket.local_addr().unwrap();
        (socket2::SockRef::from(&socket).set_recv_buffer_size(4096)).unwrap();
        for _ in 0..50 {
            socket.send_to(&[0; 1000], address).unwrap();
        }
        socket.set_nonblocking(true).unwrap();
        let kept = std::iter::from_fn(|| socket.recv(&mut [0]).ok()).count() as u64;
        assert!(kept < 50);
        assert_eq!(udp_overflows(&[address.port()].into()), 50 - kept);
    }

    #[test]
    fn backlog_drops_are_summed_over_cpus_and_directions() {
        assert_eq!(
            backlog_drops("0000aaaa 00000010 01\n0000bbbb 00000001 00\n"),
            17
        );
        let devices = "Inter-| Receive\n port0:900 9 0 2 0 0 0 0 800 8 0 3 0 0 0 0\n";
        assert_eq!(device_drops(devices), 5);
    }
}
