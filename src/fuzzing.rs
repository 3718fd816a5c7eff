//! Entry points for the targets in `fuzz/`. Each panics only if it has found a bug.

use std::net::SocketAddrV4;
use std::path::Path;
use std::time::Duration;

use bytes::Bytes;

use crate::medium::Profile;
use crate::node::NodeId;
use crate::routing::{Config, Router};
use crate::scenario::import::fuzzing as import;
use crate::units::Time;
use crate::wire::envelope::{self, Envelope};
use crate::wire::summary::Summarizer;
use crate::wire::udp::Datagram;
use crate::wire::{Frame, Packet, aodv, ethernet, igmp, ipv4};
use crate::{analysis, random, scenario};

const GROUP: std::net::Ipv4Addr = std::net::Ipv4Addr::new(239, 1, 1, 1);
const US: NodeId = NodeId(0);

/// Reads a trace or a topology in the named format.
pub fn import(format: &str, bytes: &[u8]) {
    let index = import::FORMATS.iter().position(|&name| name == format);
    import::fuzz(index.expect("a format's name"), bytes);
}

/// Reads a capture.
pub fn capture(bytes: &[u8]) {
    analysis::captures::fuzzing::fuzz(bytes);
}

/// Reads a scenario.
pub fn scenario(text: &str) {
    if let Ok(loaded) = scenario::parse(Path::new("/dev/null/input"), text, &[]) {
        _ = analysis::check(&loaded.scenario);
    }
}

/// Reads netem's words, which must read back once they are written out.
pub fn profile(text: &str) {
    if let Ok(profile) = Profile::parse(text, &mut Vec::new()) {
        assert!(Profile::parse(&profile.to_string(), &mut Vec::new()).is_ok());
    }
}

/// Gives frames to the analysis and to a router.
pub fn frames(bytes: &[u8]) {
    let (mut summarizer, mut router) = (Summarizer::default(), member("flood"));
    for (_, frame) in pieces(bytes) {
        let frame = Bytes::copy_from_slice(frame);
        summarizer.frame(&Frame::new(0, US, frame.clone()));
        router.receive(Time::ZERO, &frame, None);
    }
}

/// Gives a protocol messages whose checksums hold, from several neighbours and over time.
pub fn messages(protocol: &str, bytes: &[u8]) {
    let (mut router, mut now) = (member(protocol), Time::ZERO);
    for (choice, piece) in pieces(bytes) {
        let from = NodeId(1 + u32::from(choice & 3));
        let Some(packet) = wrap(protocol, from, choice & 4 != 0, piece) else {
            continue;
        };
        now += Duration::from_millis(u64::from(choice >> 4).pow(3));
        router.wake(now);
        router.receive(
            now,
            &ethernet::frame(from.mac(), US.mac(), &packet),
            Some(-60.0),
        );
        if choice & 8 != 0 {
            router.send(now, &Packet::new(US.ipv4(), GROUP, ipv4::UDP, 64, &[]));
        }
        while router.poll().is_some() {}
    }
    router.state(now);
}

fn member(protocol: &str) -> Router {
    let protocol = Config::new(protocol).expect("a protocol's name").build();
    let mut router = Router::new(Time::ZERO, protocol, US.into(), random::stream(1, &[]));
    router.set_member(Time::ZERO, GROUP, true);
    router
}

/// Cuts the input into pieces, each behind a byte of choices and a byte of length.
fn pieces(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[choice, length], rest) = bytes.split_first_chunk()?;
        let piece;
        (piece, bytes) = rest.split_at(rest.len().min(length.into()));
        Some((choice, piece))
    })
}

/// The packet in which `protocol` would carry this message. SPM speaks AODV too.
fn wrap(protocol: &str, from: NodeId, other: bool, message: &[u8]) -> Option<Packet> {
    let (&[kind, code], body) = message.split_first_chunk()?;
    let (from, to) = (from.ipv4(), US.ipv4());
    Some(match (protocol, other) {
        ("odmrp" | "dvmrp", _) => Packet::new(
            from,
            to,
            ipv4::IGMP,
            1,
            &igmp::Message { kind, code, body }.emit(),
        ),
        ("aodv" | "maodv", _) | ("spm", true) => {
            let [source, destination] =
                [from, to].map(|address| SocketAddrV4::new(address, aodv::PORT));
            Datagram {
                source,
                destination,
                payload: message,
            }
            .emit(9)
        }
        _ => {
            let carried =
                (kind & envelope::DATA != 0).then(|| Packet::new(from, GROUP, ipv4::UDP, 9, &[]));
            Envelope {
                family: code,
                kind,
                body,
                carried,
            }
            .emit(from, to)
        }
    })
}
