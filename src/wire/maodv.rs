//! What MAODV (draft-ietf-manet-maodv-00) adds to AODV's messages. [`super::aodv::Message`] reads and
//! writes them all.
//!
//! ```text
//! MACT  4:8 J P G U R reserved:11 hops:8  group:32 source:32 source_seq:32
//! GRPH  5:8 U O reserved:14 hops:8  leader:32 group:32 group_seq:32  extensions
//!
//! extension  type:8 length:8
//!    3 Group Leader       leader:32 previous_hop:32
//!    4 Group Rebuild      hops:16
//!    5 Group Information  hops:16 leader:32
//!   64 Path               { node:32 sequence:32 }...      ours, for SPM
//! ```

use std::net::Ipv4Addr;

use bytes::BufMut;

use super::aodv::{Numbered, put_flags_and_hops, unpack_flags};
use super::{Malformed, Reader};

const GROUP_LEADER: u8 = 3;
const GROUP_REBUILD: u8 = 4;
const GROUP_INFORMATION: u8 = 5;
const PATH: u8 = 64;
/// RFC 3561 forbids skipping extensions from this type on.
const FIRST_MANDATORY: u8 = 128;
/// A longer path goes on in another extension.
const NODES_PER_PATH: usize = 31;

/// MACT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Activation {
    pub action: Action,
    /// The sender's distance from the leader.
    pub hops: u8,
    pub group: Ipv4Addr,
    pub source: Numbered,
}

/// The flag of an [`Activation`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// J: the sender becomes a branch below the receiver.
    Join,
    /// P: the sender is no longer on this branch.
    Prune,
    /// G: the receiver is to find the tree a leader.
    Lead,
    /// U: the sender's distance from the leader has changed.
    Update,
    /// R: the sender has lost its state, for this group or for 0.0.0.0, which is all.
    Reset,
    /// No flag: the source will send to the group through the receiver, without joining.
    Route,
}

/// GRPH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupHello {
    /// The leader is new to some of the tree.
    pub update: bool,
    /// This copy has not come down the tree all the way.
    pub off_tree: bool,
    pub hops: u8,
    pub leader: Ipv4Addr,
    pub group: Numbered,
    /// The sender's upstream neighbour, in a Group Leader extension.
    pub upstream: Option<Ipv4Addr>,
}

/// What may follow a request or a reply.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Extensions {
    pub leader: Option<GroupLeader>,
    /// How far the node that repairs a tree was from the leader.
    pub rebuild: Option<u16>,
    pub information: Option<GroupInformation>,
    /// The nodes that a reply has passed, from its destination on.
    pub path: Vec<Numbered>,
}

/// The leader that a message is for or from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupLeader {
    pub leader: Ipv4Addr,
    pub previous_hop: Ipv4Addr,
}

/// The leader, and how far the sender of a reply is from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupInformation {
    pub hops: u16,
    pub leader: Ipv4Addr,
}

impl Action {
    /// In the order of their flags.
    pub(super) const ALL: [Self; 6] = [
        Self::Join,
        Self::Prune,
        Self::Lead,
        Self::Update,
        Self::Reset,
        Self::Route,
    ];
}

impl Activation {
    pub(super) fn read(flags: u8, hops: u8, fields: &mut Reader) -> Result<Self, Malformed> {
        let flags = flags & 0xf8;
        if flags.count_ones() > 1 {
            return Err(Malformed("an activation with several flags"));
        }
        Ok(Self {
            action: *Action::ALL
                .get(flags.leading_zeros() as usize)
                .unwrap_or(&Action::Route),
            hops,
            group: fields.address()?,
            source: Numbered::read(fields)?,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let flags = Action::ALL.map(|action| action == self.action && action != Action::Route);
        put_flags_and_hops(out, &flags, self.hops);
        out.put_u32(self.group.to_bits());
        self.source.write(out);
    }
}

impl GroupHello {
    pub(super) fn read(flags: u8, hops: u8, fields: &mut Reader) -> Result<Self, Malformed> {
        let [update, off_tree] = unpack_flags(flags);
        Ok(Self {
            update,
            off_tree,
            hops,
            leader: fields.address()?,
            group: Numbered::read(fields)?,
            upstream: Extensions::read(fields)?
                .leader
                .map(|named| named.previous_hop),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        put_flags_and_hops(out, &[self.update, self.off_tree], self.hops);
        out.put_u32(self.leader.to_bits());
        self.group.write(out);
        if let Some(previous_hop) = self.upstream {
            GroupLeader {
                leader: self.leader,
                previous_hop,
            }
            .write(out);
        }
    }
}

impl GroupLeader {
    fn write(&self, out: &mut Vec<u8>) {
        out.put_slice(&[GROUP_LEADER, 8]);
        out.put_u32(self.leader.to_bits());
        out.put_u32(self.previous_hop.to_bits());
    }
}

impl Extensions {
    pub(super) fn read(fields: &mut Reader) -> Result<Self, Malformed> {
        let mut extensions = Self::default();
        while !fields.is_empty() {
            let [kind, length] = fields.array()?;
            extensions.read_one(kind, &mut Reader::new(fields.take(length.into())?))?;
        }
        Ok(extensions)
    }

    fn read_one(&mut self, kind: u8, value: &mut Reader) -> Result<(), Malformed> {
        match kind {
            GROUP_LEADER => {
                self.leader = Some(GroupLeader {
                    leader: value.address()?,
                    previous_hop: value.address()?,
                });
            }
            GROUP_REBUILD => self.rebuild = Some(value.u16()?),
            GROUP_INFORMATION => {
                self.information = Some(GroupInformation {
                    hops: value.u16()?,
                    leader: value.address()?,
                });
            }
            PATH => {
                while !value.is_empty() {
                    self.path.push(Numbered::read(value)?);
                }
            }
            FIRST_MANDATORY.. => return Err(Malformed("unknown mandatory AODV extension")),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        if let Some(leader) = self.leader {
            leader.write(out);
        }
        if let Some(hops) = self.rebuild {
            out.put_slice(&[GROUP_REBUILD, 2]);
            out.put_u16(hops);
        }
        if let Some(GroupInformation { hops, leader }) = self.information {
            out.put_slice(&[GROUP_INFORMATION, 6]);
            out.put_u16(hops);
            out.put_u32(leader.to_bits());
        }
        for nodes in self.path.chunks(NODES_PER_PATH) {
            out.put_slice(&[PATH, nodes.len() as u8 * 8]);
            nodes.iter().for_each(|node| node.write(out));
        }
    }
}
