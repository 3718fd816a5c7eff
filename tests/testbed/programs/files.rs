//! Templates, and relative paths.

use std::os::unix::fs::PermissionsExt;

use crate::runs::{pair, process, script};
use crate::support::Lab;

#[test]
fn templates_are_filled_for_each_node_and_kept_with_the_run() {
    let lab = Lab::default();
    lab.write("conf/d.conf", "\u{feff}id {ip} { peer {ip6:B} }\r\n");
    let files = "templates = 'conf/d.conf'\nfiles.go = \"#!/bin/sh\\necho {node}; cat d.conf\"\n";
    lab.run(&(pair("0.5s") + &script("p", "all", "./go") + files), &[])
        .exits(0);
    assert_eq!(
        lab.read("out/logs/B/p.log"),
        "B\nid 10.0.0.2 { peer fd00::2 }\n"
    );
    std::fs::remove_dir_all(lab.path("conf")).unwrap();
    lab.manetlab(&["run", "out/scenario.toml", "--out", "again"])
        .exits(0);
    assert_eq!(
        lab.read("again/logs/A/p.log"),
        "A\nid 10.0.0.1 { peer fd00::2 }\n"
    );
}

#[test]
fn relative_paths_find_the_scenarios_files_and_writes_stay_private() {
    let lab = Lab::default();
    let tool = lab.write("tests/tool", "#!/bin/sh\n. ./helper.sh; cat data/words\n");
    std::fs::set_permissions(tool, PermissionsExt::from_mode(0o755)).unwrap();
    lab.write("tests/helper.sh", "echo helper\n");
    lab.write("tests/data/words", "words\n");
    lab.write("tests/state", "old\n");
    lab.write("tests/d.conf", "mine {node}\n");
    lab.write("outside", "outside\n");
    let commands = "./tool; cat ../outside; echo {node} >> state; echo {node} > new";
    lab.write(
        "tests/s.toml",
        pair("0.5s") + &script("p", "all", commands) + "templates = 'd.conf'",
    );
    lab.manetlab(&["run", "tests/s.toml", "--out", "out"])
        .exits(0);
    assert_eq!(lab.read("out/logs/A/p.log"), "helper\nwords\noutside\n");
    assert_eq!(lab.read("out/nodes/B/state"), "old\nB\n");
    assert_eq!(lab.tool("ls", &["out/nodes/B"]), "d.conf\nnew\nstate\n");
    assert_eq!(
        lab.read("tests/state") + &lab.read("tests/d.conf"),
        "old\nmine {node}\n"
    );
    assert!(!lab.path("tests/new").exists());
}

#[test]
fn a_state_file_in_var_lib_is_the_nodes_own() {
    let commands = "set -C; echo {node} > /var/lib/manetlab-test; test -s /var/lib/dpkg/status";
    Lab::default()
        .run(&(pair("0.5s") + &script("p", "all", commands)), &[])
        .exits(0);
    assert!(!std::path::Path::new("/var/lib/manetlab-test").exists());
}

#[test]
fn bad_files_are_refused_before_anything_starts() {
    for (keys, said) in [
        ("files.'../x' = 'a'", "with no folder"),
        ("files.x = '{ip:Z}'", "no node `Z`"),
        ("templates = 'absent'", "no file"),
        (
            "templates = ['scenario.toml', './scenario.toml']",
            "two files",
        ),
    ] {
        let text = pair("1s") + &process("p", "A", "0", "true") + keys;
        Lab::default().run(&text, &[]).exits(2).says(said);
    }
}
