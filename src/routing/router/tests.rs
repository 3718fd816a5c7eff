use super::*;
use crate::random;
use crate::routing::Config;
use crate::routing::testnet::{GROUP, TestNet};
use crate::wire::envelope::{self, Envelope};

/// Sends each packet behind a header, and delivers what comes behind one.
struct Wrapping;

impl Protocol for Wrapping {
    fn send(&mut self, io: &mut Io, packet: Packet) {
        let wrapped = Envelope {
            family: 0,
            kind: envelope::DATA,
            body: &[0; 40],
            carried: Some(packet),
        };
        io.broadcast(wrapped.emit(io.address(), envelope::NEIGHBOURS));
    }

    fn receive(&mut self, io: &mut Io, heard: &Heard) {
        let inner = Envelope::parse(&heard.packet).unwrap().carried.unwrap();
        io.deliver(&inner);
        io.unicast(
            heard.from,
            Packet::new(io.address(), heard.from, ipv4::UDP, 1, &[]),
        );
    }
}

fn router(protocol: Box<dyn Protocol>, interface: Interface) -> Router {
    Router::new(Time::ZERO, protocol, interface, random::stream(1, &[]))
}

fn drain(router: &mut Router) -> Vec<Output> {
    std::iter::from_fn(|| router.poll()).collect()
}

#[test]
fn a_full_size_packet_arrives_behind_a_header_on_a_real_radio() {
    let radio = |last| Interface {
        address: Ipv4Addr::new(192, 0, 2, last),
        mac: [6, 5, 4, 3, 2, last],
        mtu: 1500,
    };
    let [mut sender, mut receiver] = [1, 2].map(|last| router(Box::new(Wrapping), radio(last)));
    receiver.set_member(Time::ZERO, GROUP, true);
    sender.send(
        Time::ZERO,
        &Packet::new(radio(1).address, GROUP, ipv4::UDP, 9, &[7; 1480]),
    );
    let frames = drain(&mut sender);
    assert_eq!(frames.len(), 2);
    for output in frames {
        let Output::Transmit(frame) = output else {
            panic!("{output:?}")
        };
        assert!(frame.len() <= 1514);
        receiver.receive(Time::ZERO, &frame, None);
    }
    let outputs = drain(&mut receiver);
    let [Output::Deliver(packet), Output::Transmit(answer)] = &outputs[..] else {
        panic!("{outputs:?}")
    };
    assert_eq!(packet.payload(), [7; 1480]);
    assert_eq!(Header::parse(answer).unwrap().destination, radio(1).mac);
}

#[test]
fn datagrams_with_one_id_and_their_fragments_are_told_apart() {
    let mut net = TestNet::line("flood", &[], 3);
    net.join(2);
    let datagram = Packet::new(NodeId(0).ipv4(), GROUP, ipv4::UDP, 9, &[1; 2000]);
    for _ in 0..2 {
        datagram
            .fragments(1500)
            .iter()
            .for_each(|fragment| net.send_packet(0, fragment));
    }
    net.run_for(1.0);
    let mut ids: Vec<_> = net.delivered(2).iter().map(Packet::id).collect();
    ids.sort_unstable();
    assert!(
        matches!(ids[..], [a, b, c, d] if a == b && b != c && c == d),
        "{ids:?}"
    );
}

#[test]
fn a_ttl_of_one_reaches_only_neighbours_and_is_counted() {
    let mut net = TestNet::line("flood", &[], 3);
    net.join(1);
    net.join(2);
    net.send_packet(0, &Packet::new(NodeId(0).ipv4(), GROUP, ipv4::UDP, 1, &[]));
    net.run_for(1.0);
    assert_eq!([net.delivered(1).len(), net.delivered(2).len()], [1, 0]);
    assert_eq!(net.state(0).sent_with_ttl_1, 1);
}

#[test]
fn a_damaged_packet_is_counted_and_dropped() {
    let mut node = router(Config::new("flood").unwrap().build(), NodeId(1).into());
    let packet = Packet::new(NodeId(0).ipv4(), GROUP, ipv4::UDP, 9, &[]);
    let mut frame = ethernet::frame(NodeId(0).mac(), ethernet::BROADCAST, &packet).to_vec();
    frame[22] ^= 1;
    node.receive(Time::ZERO, &frame.into(), None);
    assert_eq!(
        (node.state(Time::ZERO).malformed, node.next_wake()),
        (1, None)
    );
}
