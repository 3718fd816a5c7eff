//! Profiles and the channel as a flow's receivers see them.

use crate::support::{Lab, assert_near, number};

const FORK: &str = "
duration = '12s'
[topology]
links = ['A -- B', { link = 'A -- C', profile = 'delay 7ms loss 30%' }]
[[flow]]
name = 'f'
from = 'A'
to = ['B', 'C']
group = '239.1.1.1'
rate = '200pps'
";

#[test]
fn a_profile_applies_to_its_own_link_in_both_models() {
    for (model, on_air_ms) in [("links", 0.0), ("wifi", 2.546)] {
        let results = Lab::default().simulate(FORK, &["--set", &format!("medium.model={model}")]);
        let at = |figure| number(&results, &format!("flows.f.receivers.{figure}"));
        assert_eq!(at("B.delivery_ratio"), 1.0);
        assert_near(at("C.delivery_ratio"), 0.7, 0.03);
        assert_near(at("B.delay_ms.mean"), on_air_ms, 0.01);
        assert_near(at("C.delay_ms.mean"), on_air_ms + 7.0, 0.01);
    }
}

#[test]
fn the_wavelan_profile_carries_what_the_wifi_model_does() {
    let throughput = |medium| {
        let sets = [
            "--set",
            "flow.f.size=1460",
            "--set",
            "flow.f.rate=3mbit",
            "--set",
            medium,
        ];
        number(
            &Lab::default().simulate(FORK, &sets),
            "flows.f.receivers.B.throughput_kbps",
        )
    };
    assert_near(
        throughput("medium.profile=wavelan"),
        throughput("medium.model=wifi"),
        5.0,
    );
}
