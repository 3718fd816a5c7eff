//! Pings over two hops of AODV, before and after a link breaks: `cargo run --example ping`.

use manetlab::Network;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let testbed = Network::from_links(["A -- B -- C"])
        .protocol("aodv")
        .set("medium.profile", "delay 10ms")
        .start()?;
    let mut ping = testbed.node("A")?.command("ping");
    ping.args(["-c1", "-W2", "C"]);

    assert!(ping.status()?.success());
    testbed.apply("down B -- C")?;
    assert!(!ping.status()?.success());

    println!("{} control frames", testbed.finish()?.control_tx);
    Ok(())
}
