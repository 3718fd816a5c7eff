//! A node's network stack: its sysctls, and `wlan0` with its addresses and routes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use netns_rs::NetNs;
use nix::errno::Errno;
use rtnetlink::packet_route::link::{InfoData, InfoVeth, LinkFlags};
use rtnetlink::packet_route::route::RouteScope;
use rtnetlink::{Handle, LinkMessageBuilder, LinkUnspec, LinkVeth, RouteMessageBuilder};
use socket2::{Domain, Socket, Type};

use crate::daemon::netlink::one_queue;
use crate::daemon::sys::turn_offloads_off;
use crate::node::{IPV4_NETWORK, IPV6_NETWORK, NodeId};
use crate::testbed::error::{Error, Step};
use crate::testbed::{hub, netns};

pub const NAME: &str = "wlan0";
pub const INDEX: u32 = 2;
const LOOPBACK_INDEX: u32 = 1;
/// High, so that any daemon's route wins.
const ONE_HOP_METRIC: u32 = 1000;
/// The kernel brings a link into service from a work queue, at worst once a second.
const SERVICE_TIMEOUT: Duration = Duration::from_secs(10);

/// Set before `wlan0` exists, which then inherits the defaults, as does a daemon's own interface.
pub const SYSCTLS: &[(&str, &str)] = &[
    // Every node is a router whose packets leave by the interface that they came in on.
    ("ipv4/ip_forward", "1"),
    ("ipv4/conf/all/rp_filter", "0"),
    ("ipv4/conf/default/rp_filter", "0"),
    ("ipv4/conf/all/send_redirects", "0"),
    ("ipv4/conf/default/send_redirects", "0"),
    ("ipv4/conf/all/accept_redirects", "0"),
    ("ipv4/conf/default/accept_redirects", "0"),
    ("ipv6/conf/all/forwarding", "1"),
    ("ipv6/conf/default/disable_ipv6", "0"),
    ("ipv6/conf/default/accept_redirects", "0"),
    // Addresses are usable at once, and what the kernel says at boot is said during set-up.
    ("ipv6/conf/default/accept_dad", "0"),
    ("ipv6/conf/default/router_solicitations", "0"),
    ("ipv6/conf/default/mldv2_unsolicited_report_interval", "1"),
    ("ipv4/conf/default/igmpv3_unsolicited_report_interval", "1"),
];

/// How long after a join the kernel has sent both of its IGMP or MLD reports, given [`SYSCTLS`].
/// It gives no sign of that; each waits for three ticks of its timer.
pub fn reporting_time() -> Duration {
    const TICKS: u32 = 8;
    let tick = nix::time::clock_getres(nix::time::ClockId::CLOCK_MONOTONIC_COARSE);
    tick.map(Duration::from).unwrap_or_default() * TICKS
}

/// Makes the veth pair: the port in the hub, and `wlan0` in the node.
pub async fn create(link: &Handle, id: NodeId, hub: &NetNs, node: &NetNs) -> Result<(), Error> {
    let radio = place(LinkMessageBuilder::<LinkUnspec>::new(), node).name(NAME);
    let radio = one_queue(radio).index(INDEX).address(id.mac().to_vec());
    let port = place(LinkVeth::new(&hub::port_name(id), NAME), hub)
        .set_info_data(InfoData::Veth(InfoVeth::Peer(radio.build())))
        .index(hub::port_index(id));
    let made = link
        .link()
        .add(one_queue(port).up().build())
        .execute()
        .await;
    made.to("make a veth pair (the kernel needs its module `veth`)")?;
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None).to("open a socket")?;
    turn_offloads_off(socket, NAME).to("turn wlan0's offloads off")
}

fn place<T>(link: LinkMessageBuilder<T>, netns: &NetNs) -> LinkMessageBuilder<T> {
    link.setns_by_fd(netns.file().as_raw_fd())
}

/// Moves `wlan0` to another namespace, which takes it down and clears all that refers to it.
pub async fn move_to(link: &Handle, id: NodeId, netns: &NetNs) -> Result<(), Error> {
    let radio = place(LinkUnspec::new_with_index(INDEX), netns).name(NAME);
    let request = link.link().set(radio.address(id.mac().to_vec()).build());
    request.execute().await.to("move wlan0 to a new namespace")
}

pub async fn bring_up(link: &Handle, id: NodeId) -> Result<(), Error> {
    for index in [LOOPBACK_INDEX, INDEX] {
        let up = link
            .link()
            .set(LinkUnspec::new_with_index(index).up().build());
        up.execute().await.to("bring an interface up")?;
    }
    add_address(link, id.ipv4().into(), IPV4_NETWORK.1).await?;
    if netns::has_ipv6() {
        add_address(link, id.ipv6().into(), IPV6_NETWORK.1).await?;
    }
    add_route(link, Ipv4Addr::new(224, 0, 0, 0), 4).await?;
    add_route(link, Ipv4Addr::BROADCAST, 32).await?;
    await_service(link, INDEX).await
}

async fn add_address(link: &Handle, address: IpAddr, prefix: u8) -> Result<(), Error> {
    let added = link.address().add(INDEX, address, prefix).execute().await;
    added.to(format_args!("give wlan0 the address {address}"))
}

async fn add_route(link: &Handle, network: Ipv4Addr, prefix: u8) -> Result<(), Error> {
    let route = RouteMessageBuilder::<Ipv4Addr>::new()
        .destination_prefix(network, prefix)
        .output_interface(INDEX)
        .scope(RouteScope::Link)
        .priority(ONE_HOP_METRIC);
    let added = link.route().add(route.build()).execute().await;
    added.to(format_args!("add a route to {network}"))
}

/// Returns once the kernel has acted on the interface's carrier. Newer ones do so when asked.
pub async fn await_service(link: &Handle, index: u32) -> Result<(), Error> {
    let deadline = Instant::now() + SERVICE_TIMEOUT;
    while Instant::now() < deadline {
        let mut answers = std::pin::pin!(link.link().get().match_index(index).execute());
        let answer = answers.try_next().await.to("read an interface's state")?;
        if answer.is_some_and(|answer| answer.header.flags.contains(LinkFlags::Running)) {
            return Ok(());
        }
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    Err(Errno::ETIMEDOUT).to("bring an interface into service")
}

/// The address that the kernel derives from the node's Ethernet address.
pub fn link_local(id: NodeId) -> Ipv6Addr {
    let [a, b, c, d, e, f] = id.mac();
    let interface = u64::from_be_bytes([a ^ 2, b, c, 0xff, 0xfe, d, e, f]);
    Ipv6Addr::from_bits(0xfe80 << 112 | u128::from(interface))
}
