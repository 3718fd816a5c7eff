//! The first 16 bytes of every datagram of a flow, by which a run knows it wherever it is seen.
//!
//! ```text
//! magic=0x4d4c:16 flow:16 sequence:32 sent_ns:64
//! ```

use bytes::BufMut;

use super::{Malformed, Reader};
use crate::units::Time;

pub const STAMP_BYTES: usize = 16;
/// Flow `n` uses the UDP port `n` above this one, at both ends.
const FIRST_PORT: u16 = 20_000;
const MAGIC: u16 = 0x4d4c;

/// With the IP source address, it names one datagram of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stamp {
    /// The flow's place in the scenario.
    pub flow: u16,
    /// Counts from 0 at each sender. The copies of a unicast flow to several receivers share it.
    pub sequence: u32,
    pub sent: Time,
}

impl Stamp {
    /// Reads the start of a UDP payload.
    pub fn parse(payload: &[u8]) -> Result<Self, Malformed> {
        let mut fields = Reader::new(payload);
        if fields.u16()? != MAGIC {
            return Err(Malformed("not a flow's datagram"));
        }
        Ok(Self {
            flow: fields.u16()?,
            sequence: fields.u32()?,
            sent: Time::from_nanos(u64::from_be_bytes(fields.array()?)),
        })
    }

    /// A UDP payload of `size` bytes: the stamp, then zeros.
    pub fn emit(&self, size: usize) -> Vec<u8> {
        let mut payload = Vec::with_capacity(size);
        payload.put_u16(MAGIC);
        payload.put_u16(self.flow);
        payload.put_u32(self.sequence);
        payload.put_u64(self.sent.as_nanos());
        payload.resize(size.max(STAMP_BYTES), 0);
        payload
    }
}

/// The UDP port of the flow with this index.
pub fn port(flow: u16) -> u16 {
    FIRST_PORT.wrapping_add(flow)
}
