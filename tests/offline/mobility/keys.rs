//! The keys of `[mobility]`.

use super::{moving, on, positions};
use crate::support::Lab;

const MODELS: [&str; 5] = [
    "static",
    "random-waypoint",
    "random-direction",
    "gauss-markov",
    "group",
];

#[test]
fn motion_changes_with_the_seed_but_not_with_protocol_or_traffic() {
    let lab = Lab::default();
    let traffic = "[routing]\nprotocol = 'flood'\n[[flow]]\nfrom = 'n0'\nto = 'all'\ngroup = '239.1.1.1'\nrate = '4pps'";
    for model in MODELS {
        let scenario = moving(&format!("model = '{model}'\nspeed = '0..20m/s'"));
        let links =
            |scenario: &str, args: &[&str]| on(&lab, "links", scenario, args).exits(0).stdout;
        let usual = links(&scenario, &[]);
        assert_eq!(
            usual,
            links(&format!("{scenario}{traffic}"), &[]),
            "{model}"
        );
        assert_ne!(usual, links(&scenario, &["--seed", "2"]), "{model}");
    }
}

#[test]
fn a_saved_scenario_moves_as_its_original_did() {
    for model in MODELS {
        let (lab, scenario) = (Lab::default(), moving(&format!("model = '{model}'")));
        lab.simulate(&scenario, &[]);
        assert_eq!(
            positions(&lab, &lab.read("out/scenario.toml"), "77s"),
            positions(&lab, &scenario, "77s")
        );
    }
}

#[test]
fn an_area_is_read_as_people_write_it() {
    let lab = Lab::default();
    let placed = |area| {
        positions(
            &lab,
            &moving(&format!("model = 'Static'\narea = '{area}'")),
            "0s",
        )
    };
    let usual = placed("2000m x 30m");
    assert!(
        usual.values().any(|&[x, ..]| x > 1000.0) && usual.values().all(|&[_, y, _]| y <= 30.0)
    );
    for area in ["2000x30m", "2 km × 30 m", "2KM X 30M"] {
        assert_eq!(placed(area), usual);
    }
}

#[test]
fn groups_are_counted_or_listed() {
    let lab = Lab::default();
    let places = |groups| {
        positions(
            &lab,
            &moving(&format!(
                "model = 'group'\nspread = '0m'\ngroups = {groups}"
            )),
            "9s",
        )
    };
    let counted = places("3");
    assert_eq!(
        counted,
        places("['n0..n3', 'n4, n5, n6', ['n7', 'n8..n9']]")
    );
    assert!(counted["n0"] == counted["n3"] && counted["n3"] != counted["n4"]);
    let alone = places("['n0..n7']");
    assert_ne!(alone["n8"], alone["n9"]);
}

#[test]
fn bad_settings_are_refused_with_their_line() {
    let lab = Lab::default();
    for (keys, why) in [
        ("model = 'random-waypont'", "did you mean `random-waypoint`"),
        ("speed = '5m/s'", "neither a model nor a trace"),
        ("model = 'static'\ntrace = 'x'", "cannot both"),
        ("model = 'static'\narea = '100 x 100'", "unit"),
        ("model = 'static'\narea = '100m'", "not an area"),
        ("model = 'static'\narea = '0m x 100m'", "limit"),
        ("model = 'random-waypoint'\nspeed = '1..20'", "unit"),
        (
            "model = 'random-waypoint'\nspeed = '20..1m/s'",
            "low to high",
        ),
        ("model = 'random-waypoint'\nspeed = '-1m/s'", "negative"),
        (
            "model = 'random-waypoint'\nspeed = '1e6m/s'\narea = '1m x 1m'",
            "limit of 1000",
        ),
        (
            "model = 'random-direction'\narea = '1cm x 1km'",
            "limit of 1000",
        ),
        ("model = 'random-direction'\ninterval = '0s'", "more than 0"),
        ("model = 'gauss-markov'\ninterval = '1ns'", "limit of 1000"),
        ("model = 'gauss-markov'\nalpha = 1.5", "limit of 1"),
        ("model = 'group'\nspread = '1e-9m'", "limit of 1000"),
        ("model = 'group'\ngroups = 11", "limit of 10"),
        (
            "model = 'group'\ngroups = ['n0..n4', 'n4']",
            "`n4` is in two groups",
        ),
    ] {
        on(&lab, "check", &moving(keys), &[])
            .exits(2)
            .says(why)
            .says("motion.toml:");
    }
    let endless = moving("model = 'gauss-markov'\ninterval = '0.1s'").replace("100s", "365d");
    on(&lab, "check", &endless, &[])
        .exits(2)
        .says("limit of 500000000");
}
