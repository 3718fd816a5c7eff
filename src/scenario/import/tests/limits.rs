//! Input that is small on disk and would be huge in memory.

use super::*;

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn deep_nesting_is_refused() {
    for (start, level) in [
        ("{\"x\": ", "["),
        ("", "{\"collection\": ["),
        ("<graphml>", "<graph a=\"/>\">"),
        ("<!DOCTYPE graphml [<!ELEMENT a ANY>]><graphml>", "<a>"),
        ("graph { ", "{"),
        ("graph { ", "a -- subgraph {"),
    ] {
        assert_refused(
            try_topology(&(start.to_owned() + &level.repeat(50_000))),
            1,
            "limit of 64",
        );
    }
}

#[test]
fn xml_entities_are_refused() {
    for entity in ["a \"aaaa\"", "a SYSTEM \"neighbour.txt\""] {
        let text = format!("<!DOCTYPE graphml [\n<!ENTITY {entity}>]><graphml>&a;</graphml>");
        assert_refused(try_topology(&text), 2, "limit");
    }
}

#[test]
fn sets_that_multiply_past_the_limit_are_refused() {
    let set = |prefix| numbered(20_000, |index| format!("{prefix}{index} "));
    let text = format!("graph {{ {{{}}} -- {{{}}} }}", set("a"), set("b"));
    assert_refused(try_topology(&text), 1, "limit of 1000000 links");
}

#[test]
fn too_many_nodes_are_refused_at_the_first_past_the_limit() {
    assert_bad_trace(&"0 0 0\n".repeat(100_001), 100_001, "limit of 100000 nodes");
}

#[test]
fn an_element_with_very_many_attributes_is_refused() {
    let attributes = numbered(1000, |index| format!(" a{index}=''"));
    assert_refused(
        try_topology(&format!("<graphml{attributes}/>")),
        1,
        "limit of 200",
    );
}
