//! Packet sockets on all of the hub's ports at once: a ring to read, and batches to write.
//!
//! A ring, because an ordinary user may not give a socket more than about 200 KB of buffer.
#![allow(unsafe_code)]

use std::io;
use std::num::NonZeroUsize;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use bytes::Bytes;
use nix::errno::Errno;
use socket2::Socket;

use super::error::{Error, Step};
use crate::daemon::sys::{bind_link, link_address, packet_drops, packet_socket, set_packet_option};

/// Room for the kernel's header and a frame of the ports' MTU.
const SLOT_BYTES: usize = 2048;
const BLOCK_BYTES: usize = 1 << 16;
const ADDRESS_OFFSET: usize = size_of::<libc::tpacket2_hdr>().next_multiple_of(16);
const MAC_PAIR_BYTES: usize = 12;

/// Sees every frame on every interface of the namespace in which it was opened.
pub struct Tap {
    socket: Socket,
    ring: NonNull<u8>,
    slots: usize,
    next: usize,
}

// SAFETY: the mapping belongs to this value alone, and to no thread in particular.
unsafe impl Send for Tap {}

/// A frame as the tap saw it.
pub struct Seen<'a> {
    /// The index of its interface.
    pub interface: u32,
    /// Whether it left through the interface, which for a port means towards the node.
    pub outgoing: bool,
    /// For [`Moment::time_of`](super::clock::Moment::time_of).
    pub date: Duration,
    /// Without its VLAN tag, which the kernel keeps apart.
    pub untagged: &'a [u8],
    tag: Option<[u16; 2]>,
}

impl Seen<'_> {
    /// A copy of the whole frame.
    pub fn to_bytes(&self) -> Bytes {
        match (self.tag, self.untagged.split_at_checked(MAC_PAIR_BYTES)) {
            (Some(tag), Some((macs, rest))) => {
                let tag = tag.map(u16::to_be_bytes);
                [macs, tag.as_flattened(), rest].concat().into()
            }
            _ => Bytes::copy_from_slice(self.untagged),
        }
    }
}

impl Tap {
    /// Opens a tap that can hold at least `frames` unread frames, at 2 KB each.
    pub fn open(frames: NonZeroUsize) -> Result<Self, Error> {
        let socket = packet_socket().to("open a packet socket")?;
        let blocks = (frames.get() * SLOT_BYTES).div_ceil(BLOCK_BYTES);
        let tap = Self {
            ring: map_ring(&socket, blocks).to("make a packet ring")?,
            socket,
            slots: blocks * BLOCK_BYTES / SLOT_BYTES,
            next: 0,
        };
        bind_link(&tap, 0, libc::ETH_P_ALL as u16).to("bind a packet socket")?;
        Ok(tap)
    }

    /// Hands the oldest unread frame to `reader`, if there is one.
    pub fn read<T>(&mut self, reader: impl FnOnce(Seen<'_>) -> T) -> Option<T> {
        // SAFETY: `next` is below `slots`, so the slot lies in the mapping. It starts with an
        // aligned status word, which the kernel too reads and writes atomically.
        let (slot, status) = unsafe {
            let slot = self.ring.add(self.next * SLOT_BYTES);
            (slot, AtomicU32::from_ptr(slot.cast().as_ptr()))
        };
        if status.load(Ordering::Acquire) & libc::TP_STATUS_USER == 0 {
            return None;
        }
        // SAFETY: the kernel has filled the slot with a header, an address and the frame, and
        // leaves it alone until the status is reset below, after the last use of these.
        let (header, address, bytes) = unsafe {
            (
                slot.cast::<libc::tpacket2_hdr>().read(),
                slot.add(ADDRESS_OFFSET).cast::<libc::sockaddr_ll>().read(),
                std::slice::from_raw_parts(slot.as_ptr(), SLOT_BYTES),
            )
        };
        let tagged = header.tp_status & libc::TP_STATUS_VLAN_VALID != 0;
        let result = reader(Seen {
            interface: address.sll_ifindex as u32,
            outgoing: address.sll_pkttype == libc::PACKET_OUTGOING,
            date: Duration::new(header.tp_sec.into(), header.tp_nsec),
            untagged: &bytes[header.tp_mac.into()..][..header.tp_snaplen as usize],
            tag: tagged.then_some([header.tp_vlan_tpid, header.tp_vlan_tci]),
        });
        status.store(libc::TP_STATUS_KERNEL, Ordering::Release);
        self.next = (self.next + 1) % self.slots;
        Some(result)
    }

    /// Frames that found the ring full since the last call.
    pub fn dropped(&self) -> Result<u64, Error> {
        packet_drops(self).to("read a packet socket's counters")
    }
}

impl AsFd for Tap {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and nothing borrows from it any more.
        unsafe { libc::munmap(self.ring.as_ptr().cast(), self.slots * SLOT_BYTES) };
    }
}

fn map_ring(socket: &Socket, blocks: usize) -> io::Result<NonNull<u8>> {
    let version = libc::tpacket_versions::TPACKET_V2 as libc::c_int;
    set_packet_option(socket, libc::PACKET_VERSION, &version)?;
    let request = libc::tpacket_req {
        tp_block_size: BLOCK_BYTES as u32,
        tp_block_nr: blocks as u32,
        tp_frame_size: SLOT_BYTES as u32,
        tp_frame_nr: (blocks * BLOCK_BYTES / SLOT_BYTES) as u32,
    };
    set_packet_option(socket, libc::PACKET_RX_RING, &request)?;
    let (anywhere, length) = (std::ptr::null_mut(), blocks * BLOCK_BYTES);
    let (access, socket) = (libc::PROT_READ | libc::PROT_WRITE, socket.as_raw_fd());
    // SAFETY: a new mapping at an address of the kernel's choice touches no memory in use.
    let ring = unsafe { libc::mmap(anywhere, length, access, libc::MAP_SHARED, socket, 0) };
    let mapped = NonNull::new(ring.cast()).filter(|_| ring != libc::MAP_FAILED);
    mapped.ok_or_else(io::Error::last_os_error)
}

/// Sends frames out of any interface, past its queue and past every [`Tap`].
pub struct Injector(Socket);

impl Injector {
    /// The most frames that one call of [`Self::send`] takes.
    pub const BATCH: usize = 64;

    pub fn open() -> Result<Self, Error> {
        let socket = packet_socket().to("open a packet socket")?;
        set_packet_option(&socket, libc::PACKET_QDISC_BYPASS, &1).to("set up a packet socket")?;
        Ok(Self(socket))
    }

    /// Sends each frame out of the interface with its index, up to the first that fails, and says
    /// how many went. It is an error only if none did.
    pub fn send<'a>(&self, frames: impl Iterator<Item = (u32, &'a [u8])>) -> Result<usize, Errno> {
        // SAFETY: zeros are valid for these C structures.
        let (mut parts, mut messages): (
            [(libc::sockaddr_ll, libc::iovec); Self::BATCH],
            [libc::mmsghdr; Self::BATCH],
        ) = unsafe { std::mem::zeroed() };
        let mut count = 0;
        for (((address, data), message), (interface, frame)) in
            parts.iter_mut().zip(&mut messages).zip(frames)
        {
            *address = link_address(interface, 0);
            data.iov_base = frame.as_ptr().cast_mut().cast();
            data.iov_len = frame.len();
            message.msg_hdr.msg_namelen = size_of_val(address) as libc::socklen_t;
            message.msg_hdr.msg_name = std::ptr::from_mut(address).cast();
            message.msg_hdr.msg_iov = data;
            message.msg_hdr.msg_iovlen = 1;
            count += 1;
        }
        // SAFETY: the first `count` messages point into `parts` and the frames, which outlive the call.
        let sent = unsafe { libc::sendmmsg(self.0.as_raw_fd(), messages.as_mut_ptr(), count, 0) };
        Errno::result(sent).map(|sent| sent as usize)
    }
}
