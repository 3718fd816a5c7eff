//! The shipped examples on the virtual clock.

use crate::support::{Lab, shipped};

#[test]
fn the_examples_expectations_hold() {
    for name in ["convoy", "partition-heal", "walker", "waypoint-50"] {
        let scenario =
            std::fs::read_to_string(shipped(&format!("topologies/{name}.toml"))).unwrap();
        let results = Lab::default().simulate(&scenario, &["--set", "process=[]"]);
        assert!(
            results["expectations"].as_array().unwrap().len() >= 2,
            "{name}"
        );
    }
}
