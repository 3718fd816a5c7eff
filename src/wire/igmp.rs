//! The four bytes that start every IGMP message, which ODMRP and DVMRP also use.
//!
//! ```text
//! type:8 code:8 checksum:16   then the body
//! ```

use pnet_packet::util::checksum;

use super::{Malformed, Reader, ipv4};

pub const HEADER_BYTES: usize = 4;
pub const DVMRP: u8 = 0x13;
/// ODMRP's drafts assign no numbers, so these three are ours.
pub const ODMRP_QUERY: u8 = 0x41;
pub const ODMRP_REPLY: u8 = 0x42;
pub const ODMRP_ACK: u8 = 0x43;

/// An IGMP message of any type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message<'a> {
    pub kind: u8,
    pub code: u8,
    pub body: &'a [u8],
}

impl<'a> Message<'a> {
    pub fn parse(payload: &'a [u8]) -> Result<Self, Malformed> {
        let mut fields = Reader::new(payload);
        let [kind, code, _, _] = fields.array()?;
        if !ipv4::checksum_holds(payload) {
            return Err(Malformed("bad IGMP checksum"));
        }
        Ok(Self {
            kind,
            code,
            body: fields.rest(),
        })
    }

    pub fn emit(&self) -> Vec<u8> {
        let mut bytes = [&[self.kind, self.code, 0, 0], self.body].concat();
        let sum = checksum(&bytes, 1);
        bytes[2..4].copy_from_slice(&sum.to_be_bytes());
        bytes
    }
}
