//! BonnMotion's own files, and tables.

use super::*;

/// Twelve numbers, which are four waypoints in 2D and three in 3D.
const TWELVE: &str = "0 1 2 3 4 5 6 7 8 9 10 11\n";

fn read_first(files: &[(&str, &str)]) -> Result<Network> {
    with_files(files, |path| read_trace(path, &TraceOptions::default()))
}

#[test]
fn only_a_mark_or_the_option_makes_bonnmotion_3d() {
    let with_params =
        |params| read_first(&[("a.movements", TWELVE), ("a.params", params)]).unwrap();
    let option = TraceOptions {
        dimensions: Some(3),
        ..TraceOptions::default()
    };
    for flat in [trace(TWELVE), with_params("model=RandomWaypoint\ndim=3\n")] {
        assert_eq!(flat.route(0)[1], [3., 4., 5., 0.]);
    }
    let marked = trace(&format!("#3D\n{TWELVE}"));
    for raised in [
        marked,
        with_params("J=3D\n"),
        try_trace(TWELVE, &option).unwrap(),
    ] {
        assert_eq!(raised.names(), ["n0"]);
        assert_eq!(raised.route(0)[1], [4., 5., 6., 7.]);
    }
}

#[test]
fn a_params_file_leads_to_its_movements() {
    let params = ("run.1.params", "model=Static\nnn=2\n");
    let network = read_first(&[params, ("run.1.movements", TWELVE)]).unwrap();
    assert!(network.files[0].ends_with("run.1.movements"));
    network.assert_warns("says 2 nodes, but there are 1");
    let error = read_first(&[params]).unwrap_err().to_string();
    assert!(error.contains("no movements file"), "{error}");
}

#[test]
fn disaster_area_starts_a_node_where_time_restarts() {
    let network = trace(&"0 1 2 0 9 3 4 2 0 5 6 0".replace(' ', "\n"));
    assert_eq!(network.route(0), [[0., 1., 2., 0.], [9., 3., 4., 0.]]);
    assert_eq!(network.route(1), [[0., 5., 6., 0.]]);
}

#[test]
fn bad_waypoints_are_refused() {
    assert_bad_trace("0 1 1\n0 1 1 5 2\n", 2, "lacks a number");
    assert_bad_trace("0 1 1\n5 1 1 4 2 2\n", 2, "before");
    assert_bad_trace("0 1 1\n0 NaN 1\n", 2, "finite");
}

#[test]
fn every_form_of_a_table_gives_the_same_motion() {
    for text in [
        "time,node,x,y\n0,7,1.5,2\n10,7,3,4\n",
        "Walk of 3 May\n\nY;X;Node;TIME\n4;3;7;10\n;;;\n2;1,5;7;0\n",
        "sep=;\n\"Time (s)\";\"Node ID\";\"x [m]\";\"y [m]\"\n0;\"7\";1,5;2\n10;7;3;4",
        "t\tid\tx\ty\tz\n0\t7\t1,5\t2\t\n10\t7\t3\t4\t0\n",
        "# time node x y\n0  7 1.5 2\n10 7 3 4\n",
        ",time_ms,node,x_km,y,note\n0,0,7.0,0.0015,2,\"a,\n\"\"b\"\"\"\n1,10000,7.0,0.003,4,\n",
        "time, node, x, y,\n0, 7, \"1,5\", 2,\ntime,node,x,y\n10, 7, 3, 4,\n",
        "timestep_time;vehicle_id;vehicle_x;vehicle_y\n0;7;1.5;2\n5;;;\n10;7;3;4\n",
        "time,node,x,y\n# a note,\"unclosed\n0,7,1.5,2\n10,7,3,4\n",
        "0,7,1.5,2\n10,7,3,4\n",
        "0 10 0 100 0 100\n0 7 1.5 2\n10 7 3 4\n",
    ] {
        let network = trace(text);
        assert_eq!(network.names(), ["n7"], "{text}");
        assert_eq!(
            network.route(0),
            [[0., 1.5, 2., 0.], [10., 3., 4., 0.]],
            "{text}"
        );
    }
}

#[test]
fn a_table_may_have_altitude_or_degrees_or_no_time() {
    assert_eq!(trace("node,x,y,z\nA,1,2,3\n").route(0), [[0., 1., 2., 3.]]);
    let route = trace("time,node,lat,lon\n0,A,45,7\n9,A,45.01,7\n").route(0);
    assert!((route[1][2] - 1111.32).abs() < 0.01, "{route:?}");
}

#[test]
fn an_unclear_table_is_refused() {
    for (text, line, cause) in [
        ("time,node,x,y\n0,A,1,5,2,5\n", 2, "more than"),
        ("time,node,x,y\n0,A,1\n", 2, "no number in column 4"),
        ("time,node,x,y\n0,,1,1\n", 2, "id is empty"),
        ("time,node,x,y\n0,A,1,1\n1,A,inf,1\n", 3, "finite"),
        ("time,node,x,y\n0,A,\"1,234\",1\n", 2, "thousands"),
        (
            "time;node;x;y\n0;A;1.234;1\n1;A;1,5;1\n",
            3,
            "others have a point",
        ),
        ("time,node,x,y\n0,A,1,1\n#N/A,A,1,1\n", 3, "not a number"),
        (
            "time,node,x,y,note\n0,A,1,1,\"oops\n1,A,2,2,\n",
            2,
            "never closed",
        ),
        ("time,node,x\n0,A,1\n", 1, "no column is called `y`"),
        ("time,node,x,y,X\n0,A,1,1,1\n", 1, "two columns"),
        ("time (days),node,x,y\n0,A,1,1\n", 1, "unit"),
        ("when,node,x,y\n0,A,1,1\n1,A,2,2\n", 3, "`time`"),
    ] {
        assert_bad_trace(text, line, cause);
    }
}

#[test]
fn a_trace_in_unix_time_suggests_an_offset() {
    trace("time,node,x,y\n1700000000,A,0,0\n").assert_warns("mobility.offset");
}
