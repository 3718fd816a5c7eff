//! Makes the nodes' names resolve, with one pair of mounts that all nodes inherit.

use std::io::Write;
use std::path::Path;

use nix::mount::{MntFlags, umount2};
use tempfile::NamedTempFile;

use super::view::{bind, mount_empty};
use crate::scenario::Scenario;
use crate::testbed::error::{Error, Step};

const HOSTS: &str = "/etc/hosts";
const ADDRESS_ORDER: &str = "/etc/gai.conf";
const IPV4_FIRST: &str = "precedence ::ffff:0:0/96 100\n";
/// Borrowed for a moment, so that the files are never on the host's disk.
const SCRATCH: &str = "/run";

pub fn publish(scenario: &Scenario) -> Result<(), Error> {
    mount_empty(SCRATCH)?;
    // With no way to put IPv4 first, a name stands for the IPv4 address alone.
    let ipv6 = cover(ADDRESS_ORDER, IPV4_FIRST).is_ok();
    let covered = cover(HOSTS, &hosts(scenario, ipv6));
    umount2(SCRATCH, MntFlags::MNT_DETACH).to("unmount a scratch folder")?;
    covered
}

fn hosts(scenario: &Scenario, ipv6: bool) -> String {
    let mut text = String::from("127.0.0.1 localhost\n::1 localhost\n");
    for node in scenario.nodes() {
        let name = scenario.name_of(node);
        text += &format!("{} {name}\n", node.ipv4());
        if ipv6 {
            text += &format!("{} {name}\n", node.ipv6());
        }
    }
    text
}

fn cover(path: &str, text: &str) -> Result<(), Error> {
    let readable = std::os::unix::fs::PermissionsExt::from_mode(0o644);
    let written = NamedTempFile::new_in(SCRATCH).and_then(|mut file| {
        file.as_file().set_permissions(readable)?;
        file.write_all(text.as_bytes()).map(|()| file)
    });
    let file = written.to(format_args!("write the nodes' {path}"))?;
    bind(file.path(), Path::new(path))
}
