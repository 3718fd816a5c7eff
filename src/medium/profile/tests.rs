use proptest::prelude::*;

use super::*;

fn parse(text: &str) -> Result<Profile, ProfileError> {
    Profile::parse(text, &mut Vec::new())
}

fn warnings(text: &str) -> String {
    let mut warnings = Vec::new();
    Profile::parse(text, &mut warnings).unwrap();
    warnings.join("\n")
}

#[test]
fn words_mean_what_they_mean_to_tc() {
    for (typed, meant) in [
        ("", "none"),
        ("loss 0% rate 0 delay 0ms slot 0ms", "none"),
        ("l 1k d 1MS r 25", "delay 1ms reorder 25% limit 1024"),
        (
            "netem la 1.5sec \\\r\n dr 0.1 # loss 5%",
            "delay 1.5s loss 0.1%",
        ),
        ("delay 9ms 2ms 5% delay 3ms", "delay 3ms 2ms 5%"),
        ("loss 0 loss random 2%", "loss 2%"),
        ("loss state 10%", "loss state 10% 90% 0% 100% 0%"),
        ("loss gemodel 7%", "loss gemodel 7% 93% 100% 0%"),
        ("rate 100Kbps", "rate 800kbit"),
        ("rate 1kibit -4 0x30 010", "rate 1024bit -4 48 8"),
        ("rate 1001", "rate 1kbit"),
        ("duplicate 1% 50%", "duplicate 1%"),
        ("du 1% 50% c 1% 2%", "corrupt 1% 2% duplicate 1% 50%"),
        (
            "sl 1ms p 3 b 2k s 7",
            "slot 1ms 1ms packets 3 bytes 2048 seed 7",
        ),
        (
            "slot distribution pareto 2ms 1ms",
            "slot distribution pareto 2ms 1ms",
        ),
    ] {
        assert_eq!(parse(typed).unwrap().to_string(), meant, "{typed}");
    }
}

#[test]
fn refusals_say_why() {
    for (typed, why) in [
        ("delay 10", "no unit"),
        ("delay 10 ms", "no unit"),
        ("delay 10ms 2", "no unit"),
        ("slot 5", "no unit"),
        ("delay", "must follow"),
        ("delay -1ms", "negative"),
        ("delay 10ms .5ms", "`0.5ms`"),
        ("Delay 10ms", "lower case"),
        ("dealy 10ms", "did you mean `delay`"),
        ("loss 101%", "0% to 100%"),
        ("loss nan", "0% to 100%"),
        ("loss 1% 2% 3%", "one value more"),
        ("loss 1% drop 2%", "second"),
        ("loss gem 1%", "percentage"),
        ("rate 1m", "unit"),
        ("rate 5%", "unit"),
        ("rate 1bit", "limit"),
        ("limit 9g", "limit of"),
        ("gap 5 delay 10ms", "`reorder`"),
        ("reorder 5%", "`delay`"),
        ("ecn", "`loss`"),
        ("delay 5ms distribution normal", "jitter"),
        ("delay 5ms 1ms distribution uniform", "none is named"),
        ("slot 2ms 1ms", "less than"),
        ("slot distribution normal 1ms 0ms", "above zero"),
    ] {
        let cause = parse(typed).unwrap_err().cause;
        assert!(cause.contains(why), "{typed}: {cause}");
    }
}

#[test]
fn an_error_has_the_line_of_its_option() {
    assert_eq!(parse("# a\nloss 1%\ndelay 4\n").unwrap_err().line, 3);
    assert_eq!(parse("\necn\nlimit 5\n").unwrap_err().line, 2);
}

#[test]
fn surprises_draw_a_warning() {
    assert!(warnings("rate 100kbps").contains("bytes"));
    assert!(warnings("rate 9600").contains("unit"));
    assert!(warnings("loss 5% 25%").contains("gemodel"));
    assert!(warnings("duplicate 5% 25%").contains("ignored"));
    assert!(warnings("delay 9s 3s").contains("limit"));
}

#[test]
fn every_shipped_file_is_built_in_and_clean() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tc-profiles");
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), BUILT_IN.len());
    for (name, text) in BUILT_IN {
        assert!(text.starts_with("# "), "{name}");
        assert!(!parse(text).unwrap().is_clear(), "{name}");
        assert_eq!(warnings(text), "", "{name}");
    }
}

#[test]
fn tables_match_those_of_iproute2() {
    let folders = std::fs::read_dir("/usr/lib").unwrap().flatten();
    let folder = folders
        .flat_map(|entry| [entry.path(), entry.path().join("tc")])
        .find(|folder| folder.join("normal.dist").exists())
        .expect("THIS TEST CANNOT RUN HERE: it needs iproute2");
    for (name, distribution) in Distribution::NAMED {
        let text = std::fs::read_to_string(folder.join(format!("{name}.dist"))).unwrap();
        let rows = text.lines().filter(|line| !line.starts_with('#'));
        let theirs = rows.flat_map(str::split_whitespace);
        let theirs: Vec<f64> = theirs.map(|word| word.parse().unwrap()).collect();
        let ours = distribution.table().unwrap();
        assert_eq!(ours.len(), theirs.len(), "{name}");
        let gaps = ours
            .iter()
            .zip(theirs)
            .map(|(&a, b)| (f64::from(a) - b).abs());
        let mean_gap = gaps.sum::<f64>() / ours.len() as f64 / Distribution::SCALE as f64;
        let most = if name == "experimental" { 0.02 } else { 0.001 };
        assert!(mean_gap < most, "{name}: {mean_gap}");
    }
}

proptest! {
    #![proptest_config(crate::testing::cases(500))]

    #[test]
    fn what_is_printed_reads_back(options in prop::collection::vec(concat!(
        "delay [0-9]{1,3}(\\.[0-9])?ms( [0-9]{1,4}us( [0-9]%)?)?|distribution normal|ecn|gap [0-9]",
        "|(loss|corrupt|duplicate|reorder)( [0-9]{1,2}\\.[0-9]{0,14}%){1,2}",
        "|loss (state|gemodel)( [0-9]{1,2}\\.[0-9]{0,3}){1,4}|limit [0-9]{1,3}k?",
        "|rate [0-9]{1,4}(k|mi)(bit|bps)( [1-9][0-9]){0,3}|slot [0-4]ms( 7ms)?( packets [0-7])?",
    ), 0..5)) {
        if let Ok(profile) = parse(&options.join(" ")) {
            prop_assert_eq!(parse(&profile.to_string()), Ok(profile));
        }
    }

    #[test]
    fn no_text_panics(text in "((d|l|lo|r|ra|sl|g|s|di|state|0x|-|1e99|é|\\PC{0,3}|[0-9.]{1,25})[ \n]?){0,8}") {
        if let Err(error) = parse(&text) {
            prop_assert!((1..=text.lines().count()).contains(&error.line));
        }
    }
}
