//! Processes that wait for each other.

use crate::runs::{event, pair, process, script};
use crate::support::Lab;

#[test]
fn a_process_waits_for_a_line_in_every_node_and_for_a_clean_exit() {
    let slow =
        "echo not yet; [ {node} = A ] || sleep 0.3; touch {dir}/{node}; printf 'up> '; sleep 9";
    let text = pair("1.2s")
        + &script("client", "A", "cd {dir}; ls A B")
        + "after = 'server'\n"
        + &script("last", "B", "grep B {dir}/out/logs/A/client.log")
        + "after = ['client']\n"
        + &process("server", "all", "'running'", slow)
        + "ready = '^up>'\n";
    Lab::default().run(&text, &[]).exits(0);
}

#[test]
fn after_a_restart_it_waits_again() {
    let lab = Lab::default();
    let text = pair("1.4s")
        + &script("first", "A", "sleep 0.2; touch /run/done")
        + &script("second", "A", "ls /run/done")
        + "after = 'first'\n"
        + &event("0.6s", "restart A");
    lab.run(&text, &[]).exits(0);
    assert_eq!(lab.read("out/logs/A/second.log"), "/run/done\n/run/done\n");
}

#[test]
fn one_that_is_never_ready_fails_the_run_and_names_who_waited() {
    let lab = Lab::default();
    let text = pair("0.4s")
        + &process("server", "B", "'running'", "echo loading; sleep 9")
        + "ready = 'listening'\n"
        + &script("client", "A", "true")
        + "after = 'server'\n";
    lab.write("s.toml", text);
    let ran = lab.manetlab(&["run", "s.toml"]).exits(1);
    let ran = ran
        .says("server in B: never became ready")
        .says("| loading");
    ran.says("client in A: never started, because server was not ready");
}

#[test]
fn a_wait_that_could_never_end_is_refused() {
    for (of_server, of_client, said) in [
        (
            "",
            "after = 'server'",
            "nothing says when `server` is ready",
        ),
        ("", "after = 'sever'", "`server`"),
        (
            "ready = 'x'\nafter = 'client'",
            "after = 'server'",
            "neither would ever start",
        ),
        ("ready = '('", "", "regular expression"),
    ] {
        let server = process("server", "B", "'running'", "sleep 9") + of_server;
        let text = pair("1s") + &server + "\n" + &script("client", "A", "true") + of_client;
        Lab::default().run(&text, &[]).exits(2).says(said);
    }
}
