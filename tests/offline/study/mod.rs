//! `manetlab sweep` on the virtual clock.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::support::{Lab, assert_near, number, shipped};

const SCENARIO: &str = r#"duration = "30s"
[topology]
shape = "line 3"
[[flow]]
name = "f"
from = "n0"
to = "n2"
group = "239.1.1.1"
"#;

const STUDY: &str = r#"scenario = "line.toml"
seeds = 3
plots = ["delivery_ratio", { y = "data_tx", x = "routing.protocol", title = "<Frames>" }]
metrics = ["flows.f.sent", "link_changes"]
[vary]
routing.protocol = ["flood", "odmrp"]
loss = [
  { label = 0 },
  { label = 20, medium.profile = "lossy.netem", "flow.f.size" = 100 },
]
"#;

fn lab() -> Lab {
    let lab = Lab::default();
    lab.write("line.toml", SCENARIO);
    lab.write("lossy.netem", "loss 20%");
    lab.write("study.toml", STUDY);
    lab
}

fn sweep(lab: &Lab, out: &str, more: &[&str]) -> crate::support::Ran {
    lab.manetlab(&[&["sweep", "study.toml", "--out", out], more].concat())
}

fn tables(lab: &Lab, out: &str) -> [String; 2] {
    ["runs", "points"].map(|table| lab.read(&format!("{out}/{table}.csv")))
}

/// The cells after `start` in each line that begins with it.
fn rows<'a>(table: &'a str, start: &str) -> Vec<Vec<&'a str>> {
    table
        .lines()
        .filter_map(|line| line.strip_prefix(start))
        .map(|rest| rest.split(',').collect())
        .collect()
}

#[test]
fn a_point_is_the_mean_and_interval_of_its_runs() {
    let lab = lab();
    assert_eq!(
        number(
            &lab.manetlab(&["check", "study.toml", "--json"])
                .exits(0)
                .json(),
            "runs"
        ),
        12.0
    );
    sweep(&lab, "out", &[])
        .exits(0)
        .says("12 of 12 runs passed");
    let [runs, points] = tables(&lab, "out");
    assert!(
        runs.starts_with("experiment,routing.protocol,loss,seed,verdict,delivery_ratio,data_tx,"),
        "{runs}"
    );
    let ratios: Vec<f64> = rows(&runs, "main,flood,20,")
        .iter()
        .map(|row| row[2].parse().unwrap())
        .collect();
    let alone = Lab::default().simulate(
        SCENARIO,
        &[
            "--seed=2",
            "--set=routing.protocol=flood",
            "--set=medium.profile=loss 20%",
            "--set=flow.f.size=100",
        ],
    );
    assert_eq!(ratios[1], number(&alone, "delivery_ratio"));
    let mean = ratios.iter().sum::<f64>() / 3.0;
    let margin = 4.3027
        * (ratios
            .iter()
            .map(|ratio| (ratio - mean).powi(2))
            .sum::<f64>()
            / 6.0)
            .sqrt();
    let point: Vec<f64> = rows(&points, "main,flood,20,delivery_ratio,")[0]
        .iter()
        .map(|cell| cell.parse().unwrap())
        .collect();
    assert!(margin > 0.0);
    point
        .iter()
        .zip([mean, mean - margin, mean + margin, 3.0, 0.0])
        .for_each(|(&got, wanted)| assert_near(got, wanted, 1e-4));
}

#[test]
fn killed_and_resumed_or_in_shards_it_gives_the_same_tables() {
    let lab = lab();
    sweep(&lab, "plain", &[]).exits(0);

    sweep(&lab, "killed", &["--merge"]).exits(3).says("missing");
    let mut command = lab.command(&["sweep", "study.toml", "--out", "killed", "--jobs", "1"]);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(said.next().unwrap().unwrap().contains("12 to make"));
    let kept = || fs::read_dir(lab.path("killed/runs")).unwrap().count();
    while kept() < 3 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let left = 12 - kept();
    sweep(&lab, "killed", &[])
        .exits(0)
        .says(&format!(" {left} to make"));
    assert_eq!(tables(&lab, "killed"), tables(&lab, "plain"));

    for shard in ["5/5", "1/5", "2/5", "3/5", "4/5"] {
        sweep(&lab, "shards", &["--shard", shard]).exits(0);
    }
    sweep(&lab, "shards", &["--merge"]).exits(0);
    assert_eq!(tables(&lab, "shards"), tables(&lab, "plain"));
}

#[test]
fn only_runs_whose_inputs_changed_are_made_again() {
    let lab = lab();
    sweep(&lab, "out", &[]).exits(0);
    lab.write("line.toml", format!("# a comment\n{SCENARIO}"));
    sweep(&lab, "out", &[]).exits(0).says(" 0 to make");
    lab.write("lossy.netem", "loss 30%");
    sweep(&lab, "out", &[]).exits(0).says(" 6 to make");
    for x in [100, 200] {
        lab.write(
            "still.tcl",
            format!("$node_(0) set X_ {x}\n$node_(0) set Y_ 0\n"),
        );
        sweep(
            &lab,
            "out",
            &["--quick", "--set", "mobility.trace=still.tcl"],
        )
        .exits(0)
        .says("4 runs, 4 to make");
    }
}

#[test]
fn a_failed_run_is_shown_and_not_averaged() {
    let lab = lab();
    lab.write(
        "line.toml",
        format!("{SCENARIO}[[expect]]\nthat = \"seed != 2\""),
    );
    sweep(&lab, "out", &[])
        .exits(1)
        .says("fail: main: routing.protocol flood, loss 0, seed 2")
        .says("8 of 12");
    let [runs, points] = tables(&lab, "out");
    assert_eq!(rows(&runs, "main,flood,0,2,")[0][0], "fail");
    assert_eq!(
        rows(&points, "main,flood,0,flows.f.sent,"),
        [["112", "112", "112", "2", "1"]]
    );
    assert!(lab.read("out/index.html").contains("not averaged"));
}

#[test]
fn compared_protocols_get_the_same_motion_and_traffic() {
    let lab = lab();
    sweep(
        &lab,
        "out",
        &[
            "--set=mobility.model=random-waypoint",
            "--set=topology={nodes=20}",
            "--set=flow.f.arrivals=poisson",
        ],
    )
    .exits(0);
    let runs = lab.read("out/runs.csv");
    let [flood, odmrp] = ["flood", "odmrp"].map(|protocol| {
        rows(&runs, &format!("main,{protocol},0,"))
            .iter()
            .map(|row| (row[4], row[5]))
            .collect::<Vec<_>>()
    });
    assert_eq!(flood, odmrp);
    assert_ne!(flood[0], flood[1]);
}

#[test]
fn labels_stay_text() {
    let lab = lab();
    lab.write(
        "study.toml",
        STUDY.replace("label = 0", "label = \"=1+1<script>\""),
    );
    sweep(&lab, "out", &["--quick"]).exits(0);
    assert!(lab.read("out/points.csv").contains(",'=1+1<script>,"));
    assert!(!lab.read("out/index.html").contains("<script"));
    let plot = lab.read("out/plots/main-2.svg");
    let svg = roxmltree::Document::parse(&plot).unwrap();
    let texts: Vec<_> = svg.descendants().filter_map(|node| node.text()).collect();
    assert!(
        texts.contains(&"<Frames>") && texts.contains(&"=1+1<script>"),
        "{texts:?}"
    );
}

#[test]
fn a_bad_study_is_refused_before_any_run() {
    for (right, wrong, words) in [
        ("seeds", "seedz", "did you mean `seeds`"),
        ("\"odmrp\"", "\"odrmp\"", "did you mean `odmrp`"),
        ("\"odmrp\"", "\"flood\"", "twice"),
        ("\"data_tx\"", "\"data_tz\"", "study.toml:3"),
        (
            "x = \"routing.protocol\"",
            "x = \"los\"",
            "did you mean `loss`",
        ),
        ("seeds = 3", "seeds = 99999", "limit"),
        ("line.toml", "absent.toml", "no file"),
    ] {
        let lab = lab();
        lab.write("study.toml", STUDY.replace(right, wrong));
        sweep(&lab, "out", &[]).exits(2).says(words);
        assert!(!lab.path("out").exists());
    }
    sweep(&lab(), ".", &[]).exits(2).says("left alone");
}

#[test]
fn the_quick_form_of_each_simulated_study_passes() {
    for name in ["maodv-vs-odmrp", "fgmp", "spm", "affinity"] {
        let (lab, study) = (
            Lab::default(),
            shipped(&format!("topologies/studies/{name}.toml")),
        );
        assert_eq!(lab.manetlab(&["check", &study]).exits(0).stderr, "");
        lab.manetlab(&["sweep", &study, "--quick", "--out", "out"])
            .exits(0);
        assert!(
            lab.path("out/plots").read_dir().unwrap().count() >= 3,
            "{name}"
        );
    }
}
