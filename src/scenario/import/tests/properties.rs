//! What holds for any input: written files read back, and damaged ones never panic.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use super::*;
use crate::scenario::import::fuzzing::{FORMATS, fuzz};
use crate::testing::cases;

type Routes = Vec<Vec<[f64; 4]>>;
type Arcs = BTreeSet<(u8, u8)>;

/// For each node, waypoints at rising times from 0, each at a new place.
fn routes() -> impl Strategy<Value = Routes> {
    let route = vec((0.5..60.0, -1e4..1e4, -1e4..1e4), 2..6).prop_map(|steps| {
        let waypoint = |next: &mut f64, (wait, x, y): (f64, f64, f64)| {
            Some([std::mem::replace(next, *next + wait), x, y, 0.0])
        };
        steps.into_iter().scan(0.0, waypoint).collect()
    });
    vec(route, 1..5)
}

fn arcs() -> impl Strategy<Value = Arcs> {
    let arc = (0..8u8, 1..8u8).prop_map(|(from, step)| (from, (from + step) % 8));
    prop::collection::btree_set(arc, 1..20)
}

fn as_ns2(routes: &Routes) -> String {
    let mut lines = Vec::new();
    for (id, route) in routes.iter().enumerate() {
        lines.push(format!("$node_({id}) set X_ {}", route[0][1]));
        lines.push(format!("$node_({id}) set Y_ {:e}", route[0][2]));
        for (&[t, x0, y0, _], &[arrival, x, y, _]) in route.iter().zip(&route[1..]) {
            let speed = (x - x0).hypot(y - y0) / (arrival - t);
            lines.push(format!(
                "$ns_ at {t} \"$node_({id}) setdest {x} {y} {speed}\""
            ));
        }
    }
    lines.reverse();
    lines.join("\n")
}

fn as_bonnmotion(routes: &Routes) -> String {
    let waypoint = |[t, x, y, _]: &[f64; 4]| format!("{t} {x} {y} ");
    routes
        .iter()
        .map(|route| route.iter().map(waypoint).collect::<String>() + "\n")
        .collect()
}

fn as_csv(routes: &Routes) -> String {
    let mut text = "Y;Time;x;node\n".to_owned();
    for (id, route) in routes.iter().enumerate() {
        text.extend(
            route
                .iter()
                .rev()
                .map(|[t, x, y, _]| format!("{y};{t};{x};{id}\n")),
        );
    }
    text.replace('.', ",")
}

/// The arcs in each format that can hold one-way links, with `true` for a trace.
fn written(arcs: &Arcs) -> [(bool, String); 4] {
    let each = |arc: fn(u8, u8) -> String, between| {
        arcs.iter()
            .map(|&(a, b)| arc(a, b))
            .collect::<Vec<_>>()
            .join(between)
    };
    let json = each(
        |a, b| format!(r#"{{"source": "n{a}", "target": "n{b}"}}"#),
        ",",
    );
    let xml = each(|a, b| format!(r#"<edge source="n{a}" target="n{b}"/>"#), "");
    [
        (
            true,
            each(
                |a, b| format!("0 nem:{a} commeffect nem:{b},0,0,0,0,0,0"),
                "\n",
            ),
        ),
        (false, format!(r#"{{"directed": true, "links": [{json}]}}"#)),
        (
            false,
            format!(r#"<graphml><graph edgedefault="directed">{xml}</graph></graphml>"#),
        ),
        (
            false,
            format!(
                "digraph {{ {} }}",
                each(|a, b| format!("n{a} -> \"n{b}\""), " ")
            ),
        ),
    ]
}

/// A small file of each kind that uses much of its grammar.
const SEEDS: [&str; 11] = [
    "$node_(0) set X_ 1\n$node_(0) set Y_ 2\n$ns_ at 0 \"$node_(0) setdest 1 2 0\"\n\
     $ns_ at 1 \"$node_(0) setdest 5 5 2\"\n$ns_ at 2 \"$node_(0) setdest 9 5 2\"\n",
    "$node_(a) set Z_ 1\n$ns_ at 1 \"$node_(a) setdest 1 2 3 4\"\n$ns_ at 2 {$node_(a) set X_ 2}\n\
     $ns_ at 3 \"$g(a) stop\"; # note\n",
    "#3D\n0 1 2 3 4 5 6 7\n0 1 1 1\n",
    "1 CONN p1 2 up bt\n2 C M1 1 2 5\n3 CONN 2 1 down bt\n",
    "0 nem:1 pathloss nem:2,90,200\n1 nem:1 location gps 45,7,3\n2 nem:2 commeffect nem:1,1,1,5,5,9,9\n",
    "Title\ntime (ms);node;x;y;z\n0;\"A\";1,5;2;\n1;A;3;4;5\n",
    "0 9 0 9 0 9\n0 1 2 3\n1 1 2 4\n",
    r#"{"type":"NetworkGraph","metric":"ETX","nodes":[{"id":1,"x":45.5,"y":7}],
        "links":[{"source":1,"target":"b","cost":2,"source_tq":0.5}]}"#,
    r#"<graphml><key id="x"/><key id="y"/><graph><node id="a"><data key="x">1</data>
       <data key="y">2</data></node><!-- c --><edge source="a" target="b"/></graph></graphml>"#,
    super::topologies::CORE,
    "digraph g { a:p -> {b \"c\" + \"d\"} [dir=both, label=<<i>x</i>>]; a [pos=\"1,2!\"] /* c */ }",
];

const SCRAPS: [&str; 28] = [
    "",
    " ",
    "\n",
    "\"",
    "'",
    "\\",
    "#",
    ",",
    ";",
    "-",
    "--",
    "{",
    "}",
    "[",
    "<",
    ">",
    "<!",
    "(",
    ")",
    "é",
    "\u{a0}",
    "0",
    "9",
    "1e308",
    "1e-320",
    "NaN",
    "99999999999999999999",
    "\0",
];

proptest! {
    #![proptest_config(cases(64))]

    #[test]
    fn written_motion_reads_back(routes in routes()) {
        for text in [as_ns2(&routes), as_bonnmotion(&routes), as_csv(&routes)] {
            let network = trace(&text);
            prop_assert_eq!(network.nodes.len(), routes.len());
            for (node, route) in routes.iter().enumerate() {
                let near = |a: &[f64; 4], b: &[f64; 4]| (0..4).all(|i| (a[i] - b[i]).abs() < 1e-6);
                let mut read = network.route(node);
                read.dedup_by(|a, b| near(a, b));
                prop_assert_eq!(read.len(), route.len(), "{}", text);
                prop_assert!(read.iter().zip(route).all(|(a, b)| near(a, b)), "{}", text);
            }
        }
    }

    #[test]
    fn written_links_read_back(arcs in arcs()) {
        let wanted: BTreeSet<_> = arcs.iter().map(|(a, b)| format!("n{a}>n{b}")).collect();
        for (is_trace, text) in written(&arcs) {
            let network = if is_trace { trace(&text) } else { topology(&text) };
            prop_assert_eq!(&BTreeSet::from_iter(network.arrows()), &wanted, "{}", text);
        }
    }

    #[test]
    fn a_contacts_last_event_decides_the_link(ups in vec(any::<bool>(), 1..20)) {
        let line = |(t, &up): (usize, &bool)| format!("{t} CONN 1 2 {}\n", if up { "up" } else { "down" });
        let text: String = ups.iter().enumerate().map(line).collect();
        for (time, &up) in ups.iter().enumerate() {
            let options = TraceOptions { offset_s: time as f64, ..TraceOptions::default() };
            prop_assert_eq!(try_trace(&text, &options).unwrap().links.len(), 2 * usize::from(up));
        }
    }
}

proptest! {
    #![proptest_config(cases(3000))]

    #[test]
    fn no_reader_panics_on_a_damaged_file(
        seed in prop::sample::select(&SEEDS[..]),
        edits in vec((any::<Index>(), 0..4usize, prop::sample::select(&SCRAPS[..])), 0..4),
        cut in prop::option::weighted(0.2, any::<Index>()),
    ) {
        let mut bytes = seed.as_bytes().to_vec();
        for (at, length, scrap) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + length), scrap.bytes());
        }
        bytes.truncate(cut.map_or(bytes.len(), |cut| cut.index(bytes.len())));
        for format in 0..FORMATS.len() {
            fuzz(format, &bytes);
        }
    }
}
