//! Finds the radio's addresses and size of frame.

use std::io;
use std::net::{IpAddr, Ipv4Addr};

use rtnetlink::packet_route::RouteNetlinkMessage as Message;
use rtnetlink::packet_route::address::AddressAttribute;
use rtnetlink::packet_route::link::{LinkAttribute, LinkLayerType, LinkMessage};
use rtnetlink::{AddressMessageBuilder, LinkUnspec};

use super::netlink::Netlink;
use super::{Error, refused};
use crate::input::quoted;
use crate::node::Mac;
use crate::routing::Interface;
use crate::wire::ipv4;

pub struct Radio {
    pub name: String,
    pub index: u32,
    pub interface: Interface,
    /// The length of its network's prefix.
    pub prefix: u8,
}

impl Radio {
    pub fn find(netlink: &mut Netlink, name: &str) -> Result<Self, Error> {
        let unusable = |why| Error::Unusable(format!("interface {} {why}", quoted(name)));
        let link = link_named(netlink, name).map_err(refused("look the interface up"))?;
        let link = link.ok_or_else(|| unusable("does not exist; `ip link` lists those that do"))?;
        let mac = mac_of(&link)
            .ok_or_else(|| unusable("does not carry Ethernet frames, as Wi-Fi and veths do"))?;
        let index = link.header.index;
        let (address, prefix) = first_address(netlink, index)
            .map_err(refused("look its address up"))?
            .ok_or_else(|| unusable("has no IPv4 address; give it one with `ip address add`"))?;
        let mtu = mtu_of(&link).min(ipv4::MTU);
        Ok(Self {
            name: name.to_owned(),
            index,
            interface: Interface { address, mac, mtu },
            prefix,
        })
    }
}

pub fn link_named(netlink: &mut Netlink, name: &str) -> io::Result<Option<LinkMessage>> {
    if name.is_empty() || name.len() >= libc::IFNAMSIZ {
        return Ok(None);
    }
    match netlink.ask(Message::GetLink(LinkUnspec::new_with_name(name).build()), 0) {
        Ok(Message::NewLink(link)) => Ok(Some(link)),
        Err(cause) if cause.raw_os_error() != Some(libc::ENODEV) => Err(cause),
        _ => Ok(None),
    }
}

fn mac_of(link: &LinkMessage) -> Option<Mac> {
    let mac = link.attributes.iter().find_map(|field| match field {
        LinkAttribute::Address(bytes) => bytes[..].try_into().ok(),
        _ => None,
    });
    mac.filter(|_| link.header.link_layer_type == LinkLayerType::Ether)
}

fn mtu_of(link: &LinkMessage) -> usize {
    let mtu = link.attributes.iter().find_map(|field| match field {
        LinkAttribute::Mtu(mtu) => Some(*mtu as usize),
        _ => None,
    });
    mtu.unwrap_or(ipv4::MTU)
}

fn first_address(netlink: &mut Netlink, index: u32) -> io::Result<Option<(Ipv4Addr, u8)>> {
    let mut first = None;
    let all = AddressMessageBuilder::<Ipv4Addr>::new().build();
    netlink.dump(Message::GetAddress(all), |entry| {
        if let Message::NewAddress(entry) = entry
            && entry.header.index == index
        {
            first = first.or(entry.attributes.iter().find_map(|field| match field {
                AddressAttribute::Local(IpAddr::V4(ip)) => Some((*ip, entry.header.prefix_len)),
                _ => None,
            }));
        }
    })?;
    Ok(first)
}
