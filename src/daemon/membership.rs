//! The groups that programs have joined on an interface.
//!
//! An IGMP report says that they changed, and the kernel's own list says how. That is right for
//! every version of IGMP and for source-specific joins.

use std::collections::BTreeSet;
use std::io;
use std::net::Ipv4Addr;

pub fn groups_on(interface: &str) -> io::Result<BTreeSet<Ipv4Addr>> {
    let list = std::fs::read("/proc/net/igmp")?;
    Ok(parse(&String::from_utf8_lossy(&list), interface))
}

/// The list has a line for each interface, and under it an indented line for each group.
fn parse(list: &str, interface: &str) -> BTreeSet<Ipv4Addr> {
    let heads_ours = |line: &&str| line.split([' ', '\t', ':']).nth(1) == Some(interface);
    let group = |line: &str| {
        let word = line.split_whitespace().next()?;
        Some(u32::from_str_radix(word, 16).ok()?.to_ne_bytes().into())
    };
    list.lines()
        .skip_while(|line| !heads_ours(line))
        .skip(1)
        .take_while(|line| line.starts_with('\t'))
        .filter_map(group)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_interface_counts() {
        let entry = |group| {
            format!(
                "\t\t\t\t{:08X}     1 0:00000000\t\t0\n",
                u32::from_ne_bytes(group)
            )
        };
        let list = [
            "Idx\tDevice    : Count Querier\tGroup    Users Timer\tReporter\n".into(),
            "3\tmanet0-daemon:     1      V3\n".into(),
            entry([239, 9, 9, 9]),
            "4\tmanet0    :     2      V3\n".into(),
            entry([239, 1, 2, 3]),
            "5\twlan0     :     1      V3\n".into(),
            entry([239, 8, 8, 8]),
        ];
        let wanted = BTreeSet::from([Ipv4Addr::new(239, 1, 2, 3)]);
        assert_eq!(parse(&list.concat(), "manet0"), wanted);
        assert!(parse(&list.concat(), "eth0").is_empty());
    }
}
