//! Against ns-2's `setdest` and ns-3's `Ns2MobilityHelper`.

use super::{moving, on, positions, rows};
use crate::support::{Lab, assert_near, shipped};

/// `setdest` seeds itself from the clock, so each run checks new motion.
#[test]
fn link_changes_equal_the_count_that_setdest_prints() {
    let lab = Lab::default();
    for options in [
        "-v 1 -n 30 -p 0 -M 20 -t 300 -x 1000 -y 1000",
        "-v 2 -n 20 -s 1 -m 1 -M 30 -t 300 -P 2 -p 10 -x 1500 -y 300",
    ] {
        let trace = lab.tool("setdest", &options.split(' ').collect::<Vec<_>>());
        let counted = trace
            .lines()
            .find_map(|line| line.strip_prefix("# Link Changes:"));
        let counted: usize = counted.unwrap().trim().parse().unwrap();
        lab.write("setdest.ns", &trace);
        let scenario = "duration = '300s'\nmedium.range = '250m'\nmobility.trace = 'setdest.ns'";
        let csv = on(&lab, "links", scenario, &[]).exits(0).stdout;
        let motion: Vec<_> = trace
            .lines()
            .filter(|line| line.contains("$node_"))
            .collect();
        assert_eq!(
            rows(&csv).filter(|row| row[0] != "0").count(),
            2 * counted,
            "{}",
            motion.join("\n")
        );
    }
}

#[test]
fn ns3_plays_an_export_as_we_do() {
    let lab = Lab::default();
    let source = shipped("tests/offline/mobility/ns3_positions.cc");
    let libraries = ["-lns3-mobility", "-lns3-network", "-lns3-core"];
    lab.tool(
        "g++",
        &[&["-std=c++20", "-o", "player", &source][..], &libraries].concat(),
    );
    let events = "
        [[event]]\nat = '20s'\ndo = 'move n1 to -50,70,9'
        [[event]]\nat = '30s'\ndo = 'move n1 to 900,900,9 at 5m/s'
        [[event]]\nat = '45s'\ndo = 'move n1 to 0,900,9 at 40m/s'
        [[event]]\nat = '50s'\ndo = 'move n1 to 1,2'
        [[event]]\nat = '33s'\ndo = 'move n2 to 500,500 at 20m/s'";
    for model in ["random-waypoint", "gauss-markov", "group"] {
        let scenario = moving(&format!("model = '{model}'\npause = '0..9s'\n{events}"));
        lab.write("out.ns", on(&lab, "export", &scenario, &[]).exits(0).stdout);
        for seconds in ["0", "19.9", "20", "37.3", "48", "100"] {
            let ours = positions(&lab, &scenario, &format!("{seconds}s"));
            let theirs = lab.tool(lab.path("player"), &["out.ns", "10", seconds]);
            assert_eq!(rows(&theirs).count(), 10);
            for row in rows(&theirs) {
                for (theirs, ours) in row[1..].iter().zip(ours[row[0]]) {
                    assert_near(theirs.parse().unwrap(), ours, 1e-3);
                }
            }
        }
    }
}
