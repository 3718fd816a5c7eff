//! 802.11 data frames, bare or behind radiotap: QoS, four addresses, mesh headers and aggregates.
//!
//! ```text
//! kind:8 flags:8 duration:16 receiver:48 transmitter:48 third:48 sequence:16 [fourth:48] [qos:16] [ht:32]
//! ```

use super::{Hop, Opaque, SNAP, payload, snap_type};
use crate::wire::{Malformed, Reader};

/// In `kind`: the version, the type, and the bit of subtypes that have no body.
const KIND_MASK: u8 = 0x4f;
const DATA: u8 = 0x08;
const QOS: u8 = 0x80;
const FOUR_ADDRESSES: u8 = 0x03;
const RETRY: u8 = 0x08;
const PROTECTED: u8 = 0x40;
const HT_CONTROL: u8 = 0x80;
const AGGREGATE: u8 = 0x80;

const HAS_TIMER: u32 = 1;
const HAS_FLAGS: u32 = 1 << 1;
const HAS_MORE_FIELDS: u32 = 1 << 31;
const PADDED: u8 = 0x20;
const BAD_CHECKSUM: u8 = 0x40;

type Found<'a> = &'a mut dyn FnMut(Hop, &[u8]);

pub fn behind_radiotap(frame: &[u8], found: Found) -> Result<(), Opaque> {
    let [_version, _, low, high] = Reader::new(frame).array()?;
    let length = u16::from_le_bytes([low, high]).into();
    let (header, frame) = frame.split_at_checked(length).ok_or(Opaque::Other)?;
    let flags = radiotap_flags(header).unwrap_or(0);
    if flags & BAD_CHECKSUM != 0 {
        return Err(Opaque::Other);
    }
    packets(frame, flags & PADDED != 0, found)
}

/// The flags follow the words that list the fields, and the 8-byte timer if there is one.
fn radiotap_flags(header: &[u8]) -> Option<u8> {
    let word = |at: usize| Some(u32::from_le_bytes(*header.get(at..)?.first_chunk()?));
    let (present, mut at) = (word(4)?, 8);
    while word(at - 4)? & HAS_MORE_FIELDS != 0 {
        at += 4;
    }
    if present & HAS_TIMER != 0 {
        at = at.next_multiple_of(8) + 8;
    }
    header.get(at).copied().filter(|_| present & HAS_FLAGS != 0)
}

/// `padded` says that the driver filled the header up to a multiple of four bytes.
pub fn packets(frame: &[u8], padded: bool, found: Found) -> Result<(), Opaque> {
    let mut fields = Reader::new(frame);
    let [kind, flags, ..] = fields.array::<10>()?;
    if kind & KIND_MASK != DATA {
        return Err(Opaque::Other);
    }
    let hop = Hop {
        transmitter: Some(fields.array()?),
        way: 0,
        retry: flags & RETRY != 0,
    };
    let qos = pass_header(&mut fields, kind, flags)?;
    if padded {
        pass_padding(&mut fields, frame)?;
    }
    if flags & PROTECTED != 0 {
        return Err(Opaque::Encrypted);
    } else if qos & AGGREGATE != 0 {
        return Ok(aggregate(fields.rest(), hop, found)?);
    }
    found(hop, packet(fields)?);
    Ok(())
}

/// Passes what follows the transmitter, and gives the first byte of QoS control.
fn pass_header(fields: &mut Reader, kind: u8, flags: u8) -> Result<u8, Malformed> {
    let has_fourth = flags & FOUR_ADDRESSES == FOUR_ADDRESSES;
    fields.take(if has_fourth { 14 } else { 8 })?;
    if kind & QOS == 0 {
        return Ok(0);
    }
    let [qos, _] = fields.array()?;
    fields.take(if flags & HT_CONTROL == 0 { 0 } else { 4 })?;
    Ok(qos)
}

fn pass_padding(fields: &mut Reader, whole: &[u8]) -> Result<(), Malformed> {
    let passed = whole.len() - fields.rest().len();
    fields.take(passed.next_multiple_of(4) - passed).map(drop)
}

/// An A-MSDU: `destination:48 source:48 length:16 body`, again and again.
fn aggregate(body: &[u8], hop: Hop, found: Found) -> Result<(), Malformed> {
    let mut fields = Reader::new(body);
    while !fields.is_empty() {
        fields.take(12)?;
        let length = usize::from(fields.u16()?);
        let part = fields.take(length.min(fields.rest().len()))?;
        if let Ok(packet) = packet(Reader::new(part)) {
            found(hop, packet);
        }
        pass_padding(&mut fields, body)?;
    }
    Ok(())
}

/// The packet behind LLC. 802.11s puts `flags:8 ttl:8 sequence:32` and up to two addresses first.
fn packet(mut fields: Reader<'_>) -> Result<&[u8], Malformed> {
    if !fields.rest().starts_with(&SNAP) {
        let [flags, ..] = fields.array::<6>()?;
        fields.take(6 * usize::from(flags & 3))?;
    }
    payload(snap_type(&mut fields)?, fields)
}
