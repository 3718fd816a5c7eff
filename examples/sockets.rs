//! Sends to a group over two hops with ordinary sockets:
//! `unshare --map-root-user cargo run --example sockets`.

use std::net::{Ipv4Addr, UdpSocket};
use std::time::Duration;

use manetlab::Network;

const GROUP: Ipv4Addr = Ipv4Addr::new(239, 1, 1, 1);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let testbed = Network::from_links(["A -- B -- C"])
        .protocol("flood")
        .set("medium.profile", "delay 50ms")
        .start()?;
    let open = || UdpSocket::bind("0.0.0.0:5000");
    let sender = testbed.node("A")?.enter(open)??;
    let receiver = testbed.node("C")?.enter(open)??;

    receiver.join_multicast_v4(&GROUP, &Ipv4Addr::UNSPECIFIED)?;
    receiver.set_read_timeout(Some(Duration::from_secs(5)))?;
    sender.set_multicast_ttl_v4(8)?;
    sender.send_to(b"hello", (GROUP, 5000))?;

    let mut buffer = [0; 16];
    let (length, from) = receiver.recv_from(&mut buffer)?;
    println!("C got {} from {from}", buffer[..length].escape_ascii());
    Ok(())
}
