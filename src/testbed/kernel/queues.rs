//! The queueing disciplines of one directed link, at the receiver's port.
//!
//! ```text
//! htb 1: ── class 1:SENDER ── netem (loss) ── netem (all else)
//! ```
//!
//! HTB only sorts frames by sender. One netem counts losses and overflows together, so there are
//! two, and what the second drops has overflowed. A netem that duplicates must stand alone.

use std::io;

use netlink_packet_core::{DefaultNla, NLM_F_ECHO};
use rtnetlink::packet_route::RouteNetlinkMessage as Message;
use rtnetlink::packet_route::tc::{TcAttribute, TcHandle, TcMessage};

use super::netem::{self, attribute, words};
use crate::daemon::netlink::{CREATE, Netlink};
use crate::medium::Profile;

pub const ROOT: TcHandle = TcHandle { major: 1, minor: 0 };
/// Added to a sender's port index, these give its netems' handles.
const STAGES: [u16; 2] = [0x1000, 0x2000];
const HTB_CLASS: u16 = 1;
const HTB_ROOT: u16 = 2;

/// Where a link's queues are: the interface indexes of two ports.
#[derive(Clone, Copy)]
pub struct Place {
    pub sender: u32,
    pub receiver: u32,
}

/// Frames of a sender that has no class pass straight through.
pub fn add_root(netlink: &mut Netlink, port: u32) -> io::Result<()> {
    const VERSION: u32 = 3;
    let options = attribute(HTB_ROOT, words(&[VERSION, 1, 0, 0, 0]));
    let root = described(at(port, TcHandle::ROOT, ROOT), "htb", options);
    netlink.tell(Message::NewQueueDiscipline(root), CREATE)
}

pub fn duplicates(profile: &Profile) -> bool {
    profile.duplicate.share > 0.0
}

impl Place {
    pub fn add(self, netlink: &mut Netlink, profile: &Profile, seed: u64) -> io::Result<()> {
        // The highest rate that fits, on Ethernet, with bursts and turns that no link fills.
        let rate = [u32::from_ne_bytes([0, 1, 0, 0]), 0, u32::MAX];
        let class = [&rate[..], &rate, &[1 << 24, 1 << 24, 1 << 16, 0, 0]].concat();
        let class = described(self.class(), "htb", attribute(HTB_CLASS, words(&class)));
        netlink.queue(Message::NewTrafficClass(class), CREATE);
        self.set(netlink, profile, seed, false)
    }

    /// Frames that wait keep their times. The new profile must duplicate if and only if the old did.
    pub fn change(self, netlink: &mut Netlink, profile: &Profile, seed: u64) -> io::Result<()> {
        self.set(netlink, profile, seed, true)
    }

    fn set(
        self,
        netlink: &mut Netlink,
        profile: &Profile,
        seed: u64,
        exists: bool,
    ) -> io::Result<()> {
        for (stage, part) in stages(profile).iter().enumerate() {
            let options = netem::options(part, seed.wrapping_add(stage as u64), exists);
            let message = described(self.netem(stage), "netem", options);
            netlink.queue(
                Message::NewQueueDiscipline(message),
                if exists { 0 } else { CREATE },
            );
        }
        netlink.commit()
    }

    /// Frames that wait are lost.
    pub fn remove(self, netlink: &mut Netlink) -> io::Result<()> {
        netlink.tell(Message::DelTrafficClass(self.class()), 0)
    }

    /// Frames that found the queue full. Where one netem both loses and duplicates, none is known.
    pub fn overflows(self, netlink: &mut Netlink, profile: &Profile) -> io::Result<u64> {
        if duplicates(profile) && profile.loss.is_some() {
            return Ok(0);
        }
        let last = Message::GetQueueDiscipline(self.netem(usize::from(!duplicates(profile))));
        let Message::NewQueueDiscipline(answer) = netlink.ask(last, NLM_F_ECHO)? else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let drops = answer.attributes.iter().map(|field| match field {
            TcAttribute::Stats(counts) => u64::from(counts.drops),
            _ => 0,
        });
        Ok(drops.sum())
    }

    fn class(self) -> TcMessage {
        let minor = self.sender as u16;
        at(self.receiver, ROOT, TcHandle { minor, ..ROOT })
    }

    fn netem(self, stage: usize) -> TcMessage {
        let handle = |stage: usize, minor| TcHandle {
            major: STAGES[stage] + self.sender as u16,
            minor,
        };
        let parent = match stage {
            0 => self.class().header.handle,
            _ => handle(stage - 1, 1),
        };
        at(self.receiver, parent, handle(stage, 0))
    }
}

fn stages(profile: &Profile) -> Vec<Profile> {
    if duplicates(profile) {
        return vec![profile.clone()];
    }
    let (loss, ecn) = (profile.loss, profile.ecn);
    let losing = Profile {
        limit: Some(u32::MAX),
        loss,
        ecn,
        ..Profile::default()
    };
    let rest = Profile {
        loss: None,
        ecn: false,
        ..profile.clone()
    };
    vec![losing, rest]
}

fn at(port: u32, parent: TcHandle, handle: TcHandle) -> TcMessage {
    let mut message = TcMessage::with_index(port as i32);
    (message.header.parent, message.header.handle) = (parent, handle);
    message
}

fn described(mut message: TcMessage, kind: &str, options: Vec<u8>) -> TcMessage {
    let options = TcAttribute::Other(DefaultNla::new(libc::TCA_OPTIONS, options));
    message.attributes = vec![TcAttribute::Kind(kind.into()), options];
    message
}
