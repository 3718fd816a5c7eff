//! A blocking netlink client, for threads that have no async runtime.
//!
//! The kernel carries a request out during the call that sends it, so any refusal is waiting when
//! that returns, and no acknowledgement is needed.

use std::io;

use netlink_packet_core::{
    ErrorBuffer, NLM_F_CREATE, NLM_F_DUMP, NLM_F_EXCL, NLM_F_REQUEST, NLMSG_ERROR, NetlinkBuffer,
    NetlinkDeserializable, NetlinkHeader, NetlinkMessage, NetlinkPayload, NetlinkSerializable,
};
use netlink_sys::{Socket, protocols};
use rtnetlink::LinkMessageBuilder;
use rtnetlink::packet_route::link::LinkAttribute;

/// The flags of a request for something new.
pub const CREATE: u16 = NLM_F_CREATE | NLM_F_EXCL;
/// The most that the kernel puts in one datagram of a dump.
const REPLY_BYTES: usize = 32 << 10;

/// A socket of the network namespace in which it was opened.
pub struct Netlink {
    socket: Socket,
    requests: Vec<u8>,
    reply: Vec<u8>,
}

impl Netlink {
    /// For links, addresses, routes and queueing disciplines.
    pub fn route() -> io::Result<Self> {
        Self::open(protocols::NETLINK_ROUTE)
    }

    pub fn netfilter() -> io::Result<Self> {
        Self::open(protocols::NETLINK_NETFILTER)
    }

    fn open(protocol: isize) -> io::Result<Self> {
        let socket = Socket::new(protocol)?;
        socket.set_cap_ack(true)?;
        socket.set_no_enobufs(true)?;
        Ok(Self {
            socket,
            requests: Vec::new(),
            reply: Vec::with_capacity(REPLY_BYTES),
        })
    }

    /// Adds a request to those that [`Self::commit`] sends as one datagram, of at most 200 KB.
    pub fn queue(&mut self, request: impl NetlinkSerializable, flags: u16) {
        let payload = NetlinkPayload::InnerMessage(request);
        let mut message = NetlinkMessage::new(NetlinkHeader::default(), payload);
        message.header.flags = NLM_F_REQUEST | flags;
        message.finalize();
        let start = self.requests.len();
        let end = start + message.buffer_len();
        self.requests.resize(end.next_multiple_of(4), 0);
        message.serialize(&mut self.requests[start..end]);
    }

    /// Sends what is queued, and returns the first refusal.
    pub fn commit(&mut self) -> io::Result<()> {
        self.send()?;
        let mut outcome = Ok(());
        while self.receive(libc::MSG_DONTWAIT).is_ok() {
            outcome = outcome.and(refusal(&self.reply));
        }
        outcome
    }

    /// Sends one request that has no answer.
    pub fn tell(&mut self, request: impl NetlinkSerializable, flags: u16) -> io::Result<()> {
        self.queue(request, flags);
        self.commit()
    }

    /// Sends one request that has one answer.
    pub fn ask<M: NetlinkSerializable + NetlinkDeserializable>(
        &mut self,
        request: M,
        flags: u16,
    ) -> io::Result<M> {
        self.queue(request, flags);
        self.send()?;
        self.receive(0)?;
        let (answer, _) = first_message(&self.reply)?;
        answer.ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }

    /// Hands `each` every entry of the table that `request` names.
    pub fn dump<M: NetlinkSerializable + NetlinkDeserializable>(
        &mut self,
        request: M,
        mut each: impl FnMut(M),
    ) -> io::Result<()> {
        self.queue(request, NLM_F_DUMP);
        self.send()?;
        loop {
            self.receive(0)?;
            let mut rest = &self.reply[..];
            while !rest.is_empty() {
                let (Some(entry), after) = first_message(rest)? else {
                    return Ok(());
                };
                each(entry);
                rest = after;
            }
        }
    }

    fn send(&mut self) -> io::Result<()> {
        if self.requests.is_empty() {
            return Ok(());
        }
        let sent = self.socket.send(&self.requests, 0);
        self.requests.clear();
        sent.map(drop)
    }

    fn receive(&mut self, flags: libc::c_int) -> io::Result<()> {
        self.reply.clear();
        self.socket.recv(&mut self.reply, flags).map(drop)
    }
}

/// By default a veth is made with queues for every CPU, and then takes milliseconds to shed them.
pub fn one_queue<T>(link: LinkMessageBuilder<T>) -> LinkMessageBuilder<T> {
    link.append_extra_attribute(LinkAttribute::NumTxQueues(1))
        .append_extra_attribute(LinkAttribute::NumRxQueues(1))
}

fn refusal(reply: &[u8]) -> io::Result<()> {
    let message = NetlinkBuffer::new_checked(reply).map_err(io::Error::other)?;
    if message.message_type() != NLMSG_ERROR {
        return Ok(());
    }
    let error = ErrorBuffer::new_checked(message.payload()).map_err(io::Error::other)?;
    match error.code() {
        Some(code) => Err(io::Error::from_raw_os_error(code.get().abs())),
        None => Ok(()),
    }
}

/// The first message, or `None` at the end of a dump, and what follows it.
fn first_message<M: NetlinkDeserializable>(bytes: &[u8]) -> io::Result<(Option<M>, &[u8])> {
    refusal(bytes)?;
    let message = NetlinkMessage::deserialize(bytes).map_err(io::Error::other)?;
    let length = (message.header.length as usize).next_multiple_of(4);
    let rest = bytes.get(length..).unwrap_or_default();
    Ok(match message.payload {
        NetlinkPayload::InnerMessage(inner) => (Some(inner), rest),
        _ => (None, rest),
    })
}
