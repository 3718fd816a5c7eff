//! ns-2 movement in its dialects.

use super::*;

const AT_ORIGIN: &str = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n";

/// Node 0 starts at the origin and is given these orders, each a time and a command.
fn ordered(orders: &[(f64, &str)]) -> String {
    let line = |(time, order): &(f64, &str)| format!("$ns_ at {time} \"$node_(0) {order}\"\n");
    AT_ORIGIN.to_owned() + &orders.iter().map(line).collect::<String>()
}

fn route(orders: &[(f64, &str)]) -> Vec<[f64; 4]> {
    trace(&ordered(orders)).route(0)
}

#[test]
fn a_new_setdest_turns_from_the_point_reached() {
    assert_eq!(
        route(&[(1., "setdest 100 0 10"), (4., "setdest 30 40 20")]),
        [[1., 0., 0., 0.], [4., 30., 0., 0.], [6., 30., 40., 0.]]
    );
}

#[test]
fn speed_zero_stops_in_place() {
    assert_eq!(
        route(&[(0., "setdest 100 0 10"), (2., "setdest 500 500 0")]),
        [[0., 0., 0., 0.], [2., 20., 0., 0.]]
    );
}

#[test]
fn a_scheduled_set_changes_one_axis_and_stops() {
    assert_eq!(
        route(&[(0., "setdest 100 0 10"), (2., "set Y_ 7")]),
        [[0., 0., 0., 0.], [2., 20., 0., 0.], [2., 20., 7., 0.]]
    );
}

#[test]
fn of_two_orders_at_one_instant_the_later_counts() {
    assert_eq!(
        route(&[(-5., "setdest 99 99 1"), (-5., "setdest 10 0 1")]),
        [[-5., 0., 0., 0.], [5., 10., 0., 0.]]
    );
}

#[test]
fn four_numbers_have_an_altitude_only_where_z_is_set() {
    let text = ordered(&[(0., "setdest 30 0 40 10")]);
    assert_eq!(
        trace(&format!("{text}$node_(0) set Z_ 0")).route(0)[1],
        [5., 30., 0., 40.]
    );
    let agent = "set RoutingAgent [$node_(0) agent 255]\n$ns_ at 1 \"$RoutingAgent SwitchOff\"";
    let disaster = trace(&format!("{text}{agent}"));
    assert_eq!(disaster.route(0)[1], [0.75, 30., 0., 0.]);
    disaster.assert_warns("status");
}

#[test]
fn spellings_of_one_order_agree() {
    for line in [
        r#"$ns_ at 1.0E0 "\$node_(0) setdest 1.0E1 0 5""#,
        r#"$sim at 1 "$host(00) setdest 10 0 5 " ; # why"#,
        "\t$ns_  at\t1 {$node_(0) setdest 10 0 5};#why",
    ] {
        let text = format!("# $ns_ at 0 \"$node_(0) setdest 9 9 9\"\n{line}\n{AT_ORIGIN}");
        assert_eq!(
            trace(&text).route(0),
            [[1., 0., 0., 0.], [3., 10., 0., 0.]],
            "{line}"
        );
    }
}

#[test]
fn god_lines_make_one_warning() {
    let god = "$god_ set-dist 0 1 1\n$ns_ at 2 \"$god_ set-dist 0 1 16777215\"\n".repeat(50);
    let network = trace(&format!("set god_ [God instance]\n{god}{AT_ORIGIN}"));
    assert_eq!(network.names(), ["n0"]);
    network.assert_warns("`$god_` lines ignored: 101");
}

#[test]
fn exactly_the_ids_named_become_nodes() {
    let line = |id| format!("$node_({id}) set X_ 1\n$node_({id}) set Y_ 1\n");
    let network = trace(&["10", "bus.1", "9", "4000000000"].map(line).concat());
    assert_eq!(network.names(), ["n9", "n10", "n4000000000", "bus-1"]);
    assert_eq!(network.nodes[3].label.as_deref(), Some("bus.1"));
}

#[test]
fn sumo_vehicles_appear_and_leave() {
    let network = trace(
        r#"$node_(0) set X_ 5
           $node_(0) set Y_ -1.65
           $node_(0) set Z_ 0
           $ns_ at 0.0 "$node_(0) setdest 5 -1.65 0.00"
           $ns_ at 1.0 "$node_(0) setdest 7 -1.65 2.00"
           $node_(1) set X_ 50
           $node_(1) set Y_ 0
           $node_(1) set Z_ 0
           $ns_ at 1.0 "$node_(1) setdest 50 0 0.00"
           $ns_ at 2.0 "$node_(1) setdest 53 0 3.00""#,
    );
    assert_eq!(network.route(0), [[0., 5., -1.65, 0.], [1., 7., -1.65, 0.]]);
    assert_eq!(
        network.nodes[1].track.as_ref().unwrap().present,
        Some((1., 2.))
    );
    network.assert_warns("SUMO");
}

#[test]
fn a_pause_at_the_start_is_not_taken_for_sumo() {
    let network = trace(&ordered(&[(0., "setdest 0 0 0"), (5., "setdest 10 0 1")]));
    assert_eq!(network.nodes[0].track.as_ref().unwrap().present, None);
    assert_eq!(network.route(0).last(), Some(&[15., 10., 0., 0.]));
}

#[test]
fn a_crawl_stays_finite() {
    assert!(
        route(&[(0., "setdest 1e9 0 1e-320")])
            .concat()
            .iter()
            .all(|n| n.is_finite())
    );
}

#[test]
fn a_bad_line_is_refused_with_its_cause() {
    for (order, cause) in [
        ("setdest 1 NaN 1", "not a finite number"),
        ("setdest 1 1 inf", "not a finite number"),
        ("setdest 1 1 -2", "negative"),
        ("setdest 1 1 -2 0", "negative"),
        ("setdest 1 1e300 2", "limit"),
        ("setdest 1 1", "takes X, Y"),
        ("set X_ [exec reboot]", "not a number"),
        ("setdset 1 1 1", "no ns-2 movement command"),
    ] {
        assert_bad_trace(&ordered(&[(1., order)]), 3, cause);
    }
    assert_bad_trace(
        &format!("{AT_ORIGIN}set n 1; $node_(0) set X_ 5"),
        3,
        "one command",
    );
    assert_bad_trace(&format!("hello there\n{AT_ORIGIN}"), 1, "no ns-2");
    assert_bad_trace(
        &format!("{AT_ORIGIN}$ns_ at 1 \"$node_(0) setdest 1 1 1"),
        3,
        "quote",
    );
}

#[test]
fn offset_speed_up_and_names_apply() {
    let named = |id: &str, name: &str| TraceOptions {
        offset_s: 10.0,
        speed_up: Some(2.0),
        names: [(id.to_owned(), name.to_owned())].into(),
        ..TraceOptions::default()
    };
    let text = ordered(&[(8., "setdest 10 0 1")]) + "$node_(1) set X_ 0";
    let network = try_trace(&text, &named("0", "A")).unwrap();
    assert_eq!(network.names(), ["A", "n1"]);
    assert_eq!(network.route(0), [[-1., 0., 0., 0.], [4., 10., 0., 0.]]);
    for (id, name, cause) in [("7", "A", "no node `7`"), ("n0", "n1", "two nodes")] {
        let error = try_trace(&text, &named(id, name)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
