//! What `check` says of `[medium]`.

use crate::support::{Lab, Ran};

const LISTED: &str = "[topology]\nshape = 'line 3'";
const MOVING: &str =
    "[topology]\nnodes = 3\n[mobility]\nmodel = 'random-waypoint'\narea = '500m x 500m'";

fn check(network: &str, keys: &str) -> Ran {
    let lab = Lab::default();
    lab.write("bad.netem", "# A comment.\nloss 1%\ndelay 10\n");
    lab.write(
        "s.toml",
        format!("duration = '5s'\n{network}\n[medium]\nmodel = 'wifi'\n{keys}\n"),
    );
    lab.manetlab(&["check", "s.toml"])
}

#[test]
fn settings_that_cannot_be_met_are_refused_with_the_way_out() {
    for (keys, said) in [
        ("rate = '54mbit'", "set standard = \"802.11a\""),
        ("rate = '2mbps'", "bytes"),
        ("rate = 2", "unit"),
        ("standard = '802.11a'\nbasic_rate = '1mbit'", "6mbit, 9mbit"),
        ("sense = '550m'", "2 hops"),
        ("sense = 2", "unit"),
        ("queue = 0", "from 1"),
        ("engine = 'kernel'", "cannot run the wifi model"),
        (
            "propagation = 'log-distance'\nshadowing = '99dB'",
            "limit of 30dB",
        ),
        ("profile = 'delay 10'", "unit"),
        ("profile = 'bad.netem'", "bad.netem:3"),
        ("profile = 'wavelann'", "did you mean `wavelan`"),
    ] {
        check(LISTED, keys).exits(2).says(said);
    }
}

#[test]
fn settings_that_do_less_than_they_seem_to_draw_a_warning() {
    for (network, keys, said) in [
        (LISTED, "propagation = 'two-ray'", "equally loud"),
        (LISTED, "profile = 'rate 100kbps'", "800kbit"),
        (MOVING, "shadowing = '4dB'", "log-distance"),
        (MOVING, "sense = '100m'", "less than the range"),
    ] {
        check(network, keys).exits(0).says(said);
    }
}
