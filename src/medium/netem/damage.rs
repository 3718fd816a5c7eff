//! The two ways in which netem alters a frame. Both work on a copy.

use bytes::Bytes;
use rand::RngExt;

use crate::random::Rng;
use crate::wire::ethernet::{HEADER_BYTES, Header, IPV4};

const IPV6: u16 = 0x86dd;
const SOURCE_ADDRESS: std::ops::Range<usize> = 6..12;

/// Flips one bit. The source address is spared, so that a receiver still knows who sent the frame.
pub fn flip_bit(frame: &[u8], rng: &mut Rng) -> Bytes {
    let mut copy = frame.to_vec();
    let spared = frame.len().clamp(SOURCE_ADDRESS.start, SOURCE_ADDRESS.end) - SOURCE_ADDRESS.start;
    if !frame.is_empty() {
        let at = rng.random_range(0..(frame.len() - spared) as u32) as usize;
        let at = if at < SOURCE_ADDRESS.start {
            at
        } else {
            at + spared
        };
        copy[at] ^= 1 << rng.random_range(0..8_u32);
    }
    copy.into()
}

/// Sets "congestion experienced", if the frame holds an IP packet that takes part in ECN.
pub fn mark_congestion(frame: &[u8]) -> Option<Bytes> {
    let ether_type = Header::parse(frame).ok()?.ether_type;
    let (mask, least) = match ether_type {
        IPV4 => (0x03, 20),
        IPV6 => (0x30, 40),
        _ => return None,
    };
    let before = frame.get(HEADER_BYTES..HEADER_BYTES + least)?[1];
    if before & mask == 0 {
        return None;
    }
    let mut copy = frame.to_vec();
    let packet = &mut copy[HEADER_BYTES..];
    packet[1] |= mask;
    if ether_type == IPV4 {
        // RFC 1624: the sum grows by as much as the field did.
        let sum = !u16::from_be_bytes([packet[10], packet[11]]);
        let (sum, carry) = sum.overflowing_add(u16::from(packet[1] - before));
        packet[10..12].copy_from_slice(&(!(sum + u16::from(carry))).to_be_bytes());
    }
    Some(copy.into())
}
