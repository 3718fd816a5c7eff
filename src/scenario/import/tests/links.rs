//! Traces that give links: ONE's contacts and EMANE's event log.

use super::*;

const OVERLAPPING: &str = "1 CONN 1 2 up\n2 CONN 2 1 UP\n3 CONN 1 2 down\n4 CONN 2 1 down\n";

/// The changes from `n1` to `n2`.
fn one_way(text: &str, options: &TraceOptions) -> Vec<String> {
    let history = try_trace(text, options).unwrap().history();
    let entries = history.iter().filter(|entry| entry.contains("n1>n2"));
    entries.map(|entry| entry.replace(" n1>n2", "")).collect()
}

#[test]
fn overlapping_contacts_end_at_the_first_down_or_the_last() {
    let counting = TraceOptions {
        contacts: Some(Contacts::Counting),
        ..TraceOptions::default()
    };
    assert_eq!(
        one_way(OVERLAPPING, &TraceOptions::default()),
        ["1 up", "3 down"]
    );
    assert_eq!(one_way(OVERLAPPING, &counting), ["1 up", "4 down"]);
    trace(OVERLAPPING).assert_warns("downs of a link that was down: 1");
}

#[test]
fn contacts_are_sorted_but_keep_their_order_within_an_instant() {
    let text = "5 CONN 1 2 down\n5 CONN 1 2 up\n1 CONN 1 2 up\n";
    assert_eq!(
        one_way(text, &TraceOptions::default()),
        ["1 up", "5 down", "5 up"]
    );
}

#[test]
fn a_pair_is_linked_while_any_interface_is() {
    let text = "1 CONN 1 2 up bt\n2 CONN 1 2 up wifi\n3 CONN 1 2 down bt\n4 CONN 1 2 down wifi\n";
    assert_eq!(one_way(text, &TraceOptions::default()), ["1 up", "4 down"]);
}

#[test]
fn contacts_before_the_offset_are_the_starting_links() {
    let options = TraceOptions {
        offset_s: 100.0,
        speed_up: Some(10.0),
        ..TraceOptions::default()
    };
    let text = "1 C M1 p1 c2 100\n5 CONN p1 c2 up\n6 CONN 1 3 up\n7 CONN 1 3 down\n150\tCONN\tc1\tp2\tdown";
    let network = try_trace(text, &options).unwrap();
    assert_eq!(network.arrows(), ["n1>n2", "n2>n1"]);
    assert_eq!(network.history(), ["5 n1>n2 down", "5 n2>n1 down"]);
    assert_eq!(network.nodes[0].label.as_deref(), Some("p1"));
    network.assert_warns("message events ignored: 1");
}

#[test]
fn bad_contacts_are_refused() {
    for (line, cause) in [
        ("2 CONN 1 2 sideways", "`up` or `down`"),
        ("2 CONN 1 2", "five or six"),
        ("2 CONN 1 bob up", "a host is a number"),
        ("nan CONN 1 2 up", "finite"),
        ("2 CON 1 2 up", "no kind of event"),
    ] {
        assert_bad_trace(&format!("1 CONN 1 2 up\n{line}"), 2, cause);
    }
}

#[test]
fn path_loss_accumulates_and_one_value_sets_both_directions() {
    let text = "0.0 nem:1  pathloss nem:2,90 \"nem:3,90,200\" # note\n5 nem:2 pathloss nem:1,111\n";
    let network = trace(text);
    assert_eq!(network.arrows(), ["n1>n2", "n1>n3", "n2>n1"]);
    assert_eq!(network.history(), ["5 n2>n1 down", "5 n1>n2 down"]);
    let deaf = TraceOptions {
        max_pathloss_db: Some(89.0),
        ..TraceOptions::default()
    };
    assert_eq!(try_trace(text, &deaf).unwrap().links, []);
}

#[test]
fn commeffect_shapes_one_direction() {
    let network = trace(
        "0 nem:1 commeffect nem:2,0.05,0.001,10,2,1000000,1000000
         3 nem:1 commeffect nem:2,0,0,100,0,0,0
         4 nem:1 commeffect nem:2,0,0,0,0,0,0",
    );
    let words = "delay 50ms 1ms loss 10% duplicate 2% rate 1mbit";
    assert_eq!(network.links.len(), 1);
    assert_eq!(
        network.links[0].profile,
        Profile::parse(words, &mut Vec::new()).ok()
    );
    assert_eq!(
        network.history(),
        ["3 n1>n2 down", "4 n1>n2 none", "4 n1>n2 up"]
    );
}

#[test]
fn a_location_holds_until_the_next() {
    let network = trace(
        "0 nem:1 location gps 45,7,3\n0 nem:1 velocity 90,0,10\n8 nem:1 location gps 45.01,7,3,msl",
    );
    let rounded: Vec<_> = network.route(0).iter().map(|w| w.map(f64::round)).collect();
    assert_eq!(
        rounded,
        [[0., 0., 0., 3.], [8., 0., 0., 3.], [8., 0., 1111., 3.]]
    );
    network.assert_warns("`velocity` events ignored: 1");
}

#[test]
fn bad_events_are_refused() {
    for (event, cause) in [
        ("pathloss nem:2", "an entry is"),
        ("pathloss 2,90", "nem:NUMBER"),
        ("pathloss nem:2,NaN", "finite"),
        ("location gps 91,0,0", "latitude"),
        ("location gps 1,2", "a location is"),
        ("velocity 0,0,-1", "negative"),
        ("commeffect nem:2,0,0,101,0,0,0", "loss"),
    ] {
        assert_bad_trace(&format!("# log\n0 nem:1 {event}"), 2, cause);
    }
}
