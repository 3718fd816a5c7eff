//! Takes the IP packets of all captures to the sums that they belong to.

use std::ops::Range;

use super::Options;
use super::datagrams::{Matcher, Memory, News, Sighted};
use super::findings::StreamName;
use super::link::Hop;
use super::streams::Streams;
use super::wanted::Groups;
use crate::analysis::usage::Usage;
use crate::units::Time;
use crate::wire::envelope;
use crate::wire::summary::ip::Ip;
use crate::wire::summary::{Content, Datagram, Role, Summarizer, membership};

/// Where and when a frame was captured.
#[derive(Clone, Copy)]
pub struct Origin {
    pub capture: u32,
    pub interface: u32,
    pub at: Time,
}

pub struct Traffic {
    summarizer: Summarizer,
    /// By capture.
    memories: Vec<Memory>,
    /// There is nothing to match in a single capture.
    matcher: Option<Matcher>,
    window: Option<Range<Time>>,
    /// By capture, whatever belongs to no listed stream.
    pub usage: Vec<Usage>,
    pub streams: Streams,
    pub groups: Groups,
}

impl Traffic {
    /// The options' window counts from `zero`.
    pub fn new(captures: usize, options: &Options, zero: Time) -> Self {
        Self {
            summarizer: Summarizer::with_control_ports(options.control_ports.clone()),
            memories: (0..captures).map(|_| Memory::one_of(captures)).collect(),
            matcher: (captures > 1).then(Matcher::default),
            window: (options.during.as_ref()).map(|it| zero + it.start..zero + it.end),
            usage: vec![Usage::default(); captures],
            streams: Streams::new(captures),
            groups: Groups::new(options.groups.as_deref()),
        }
    }

    #[inline]
    pub fn add(&mut self, origin: Origin, hop: Hop, packet: &[u8]) -> Role {
        let Ok(ip) = Ip::parse(packet) else {
            return Role::Link;
        };
        let content = self.summarizer.content(&ip);
        if let Some(piece) = content.data {
            let bare = content.control_bytes == 0;
            let copy = Sighted {
                piece,
                ip: if bare { Some(ip) } else { carried(&ip) },
                bare,
                hop,
                interface: origin.interface,
            };
            self.add_data(origin, &content, &copy);
        } else {
            membership::joins(&ip, |group| self.groups.note_joined(group));
            if self.counts(origin.at) {
                self.usage[origin.capture as usize].add(&content, 0);
            }
        }
        content.role
    }

    #[inline]
    fn counts(&self, at: Time) -> bool {
        self.window.as_ref().is_none_or(|it| it.contains(&at))
    }

    /// Datagrams are remembered outside the window too, so that their repeats in it are known as such.
    #[inline]
    fn add_data(&mut self, origin: Origin, content: &Content, copy: &Sighted) {
        let news = self.memories[origin.capture as usize].see(copy, || {
            let name = stream_name(&copy.ip?);
            // A run makes a flow's receivers members with no report on the air.
            if let Datagram::Flow { .. } = copy.piece.datagram {
                self.groups.note_joined(name.destination);
            }
            self.streams.tally(name, origin.capture)
        });
        let starts = news.fresh_bytes > 0 && copy.piece.start == 0;
        let is_new =
            starts && (self.matcher.as_mut()).is_none_or(|it| it.is_new(copy, news.edition));
        match news.tally {
            _ if !self.counts(origin.at) => {}
            Some(_) => self.streams.add(origin.at, content, copy, news, is_new),
            None => self.add_unlisted(origin, content, copy, news),
        }
    }

    /// With no sum of its own, it cannot wait to learn whether its group is joined later.
    #[cold]
    fn add_unlisted(&mut self, origin: Origin, content: &Content, copy: &Sighted, news: News) {
        let destination = (copy.ip).map_or(copy.piece.destination.into(), |ip| ip.name.destination);
        let mut part = Usage::default();
        part.add(content, news.fresh_bytes);
        self.usage[origin.capture as usize].absorb(&part, self.groups.is_wanted(destination));
    }
}

/// The application's packet in a protocol's message.
fn carried<'a>(outer: &Ip<'a>) -> Option<Ip<'a>> {
    let payload = (outer.fragment_offset == 0).then_some(outer.payload)?;
    let place = envelope::inner_offset(outer.name.protocol, payload)?;
    Ip::parse(payload.get(place.offset..)?).ok()
}

#[inline]
fn stream_name(ip: &Ip) -> StreamName {
    StreamName {
        source: ip.name.source,
        destination: ip.name.destination,
        protocol: ip.name.protocol,
        port: ip.ports().map(|[_, destination]| destination),
    }
}
