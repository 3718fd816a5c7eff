//! No scenario, however damaged, makes the reader panic, and one that loads saves to a fixed point.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;

const WHOLE: &str = r#"duration = "30s"
topology = { nodes = ["A", "B", "C"], links = ["A -- B", { link = "B -> C", profile = "loss 2%" }], positions = { A = "0,0", B = [9, 9] } }
medium = { model = "wifi", sense = "2 hops", range = "250m" }
routing = { protocol = "flood", relays = "A..C" }
flow = [{ from = "A", to = "all", group = "239.1.1.1", rate = "9kbit" }]
process = [{ run = "ping {ip:B}", on = ["A"] }]
event = [{ at = "1s", do = "move A to 1,2 at 3m/s" }, { at = "2s", do = "partition A | B,C" }, { at = "3s", do = "shape A -- B delay 1ms" }]
expect = [{ that = "delivery_ratio >= 0.9", during = "1s..2s" }]
"#;

const PIECES: [&str; 16] = [
    "",
    " ",
    "-",
    "--",
    "0",
    "1e308",
    "99999999999999999999",
    "é",
    "..",
    ",",
    "|",
    "{",
    "\\u0000",
    "\\n",
    "all",
    "A",
];

fn read(text: &str) -> Result<Loaded, InputError> {
    parse(Path::new("/dev/null/s.toml"), text, &[])
}

#[test]
fn the_whole_scenario_loads() {
    assert_eq!(read(WHOLE).unwrap().scenario.events.len(), 3);
}

proptest! {
    #![proptest_config(crate::testing::cases(2000))]

    #[test]
    fn a_damaged_scenario_is_refused_with_its_place_or_saves_unchanged(edits in vec((any::<Index>(), 0..4_usize, select(&PIECES[..])), 1..3)) {
        let mut text = WHOLE.to_owned();
        for (index, length, piece) in edits {
            let start = text.floor_char_boundary(index.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + length), piece);
        }
        match read(&text) {
            Ok(Loaded { saved, .. }) => prop_assert_eq!(read(saved.text()).unwrap().saved.text().to_owned(), saved.text()),
            Err(error) => prop_assert!(error.to_string().starts_with("/dev/null/"), "{error}"),
        }
    }
}
