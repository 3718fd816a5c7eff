//! The formats that all protocols share read back as they were written.

use std::net::SocketAddrV4;

use proptest::collection::vec;
use proptest::prelude::*;

use super::stamp::{STAMP_BYTES, Stamp};
use super::udp::Datagram;
use super::*;
use crate::units::Time;

proptest! {
    #![proptest_config(crate::testing::cases(200))]

    #[test]
    fn a_flows_datagram_round_trips_in_a_frame(
        macs: [[u8; 6]; 2],
        ends: [(u32, u16); 2],
        (flow, sequence, nanos, ttl) in any::<(u16, u32, u64, u8)>(),
        size in STAMP_BYTES..1472,
    ) {
        let stamp = Stamp { flow, sequence, sent: Time::from_nanos(nanos) };
        let [source, destination] = ends.map(|(address, port)| SocketAddrV4::new(address.into(), port));
        let datagram = Datagram { source, destination, payload: &stamp.emit(size) };
        let frame = ethernet::frame(macs[0], macs[1], &datagram.emit(ttl));

        let header = ethernet::Header::parse(&frame).unwrap();
        prop_assert_eq!([header.source, header.destination], macs);
        let packet = Packet::parse(frame.slice(ethernet::HEADER_BYTES..)).unwrap();
        prop_assert_eq!(packet.ttl(), ttl);
        let read = Datagram::parse(&packet).unwrap();
        prop_assert_eq!((read, Stamp::parse(read.payload)), (datagram, Ok(stamp)));
    }

    #[test]
    fn an_igmp_message_round_trips(kind: u8, code: u8, body in vec(any::<u8>(), 0..80)) {
        let message = igmp::Message { kind, code, body: &body };
        let bytes = message.emit();
        prop_assert_eq!(igmp::Message::parse(&bytes), Ok(message));
    }
}
