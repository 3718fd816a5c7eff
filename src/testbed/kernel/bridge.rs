//! The bridge, set to flood every frame to every port as a hub does.

use std::io;

use netlink_packet_core::NLM_F_CREATE;
use rtnetlink::packet_route::RouteNetlinkMessage as Message;
use rtnetlink::{LinkBridge, LinkBridgePort, LinkUnspec};

use crate::daemon::netlink::Netlink;
use crate::node::NodeId;
use crate::testbed::error::{Error, Step};
use crate::testbed::hub;

pub const INDEX: u32 = 999;
/// Linux numbers a bridge's ports with ten bits, from 1.
pub const MOST_PORTS: usize = 1023;
const NAME: &str = "air";
/// A bit for each of 01:80:C2:00:00:0X, which bridges keep to themselves. Only pause frames must stay.
const RESERVED_GROUPS: u16 = !0b10;

/// Makes the bridge, unless it exists. It stays down.
pub fn create(netlink: &mut Netlink) -> io::Result<()> {
    let bridge = LinkBridge::new(NAME)
        .down()
        .index(INDEX)
        .mcast_snooping(false);
    netlink.tell(Message::NewLink(bridge.build()), NLM_F_CREATE)
}

pub fn join_ports(nodes: impl Iterator<Item = NodeId>) -> Result<(), Error> {
    let mut netlink = Netlink::route().to("open a netlink socket")?;
    create(&mut netlink).to("make a bridge")?;
    for port in nodes.map(hub::port_index) {
        let member = LinkUnspec::new_with_index(port).controller(INDEX);
        let flooding = LinkBridgePort::new(port)
            .learning(false)
            .group_fwd_mask(RESERVED_GROUPS);
        netlink.queue(Message::SetLink(member.build()), 0);
        netlink.queue(Message::NewLink(flooding.build()), 0);
        netlink.commit().to("add a port to the bridge")?;
    }
    let up = LinkUnspec::new_with_index(INDEX).up().build();
    netlink
        .tell(Message::SetLink(up), 0)
        .to("bring the bridge up")
}
