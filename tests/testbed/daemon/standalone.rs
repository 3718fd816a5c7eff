//! `manetlab daemon` as on a real radio: started by hand, on a host that lives on after it.

use crate::support::{Lab, Ran};

/// A host with strict reverse-path filtering whose `radio` has an address of no testbed's.
/// `start ARGS` returns once a daemon runs, and `stop SIGNAL` once it has ended.
const HOST: &str = r#"
ip link add radio type veth peer name far
ip address add 192.168.7.1/24 dev radio
ip link set far up
ip link set radio up
echo 1 > /proc/sys/net/ipv4/conf/all/rp_filter
echo 1 > /proc/sys/net/ipv4/ip_forward
state() {
    ip -o link | cut -d: -f2; ip -4 -o address; ip route | cut -d' ' -f1-3
    cat /proc/sys/net/ipv4/conf/radio/rp_filter /proc/sys/net/ipv4/conf/radio/forwarding
}
start() {
    rm -f said; mkfifo said
    $inside "$0" daemon "$@" >said 2>&1 &
    daemon=$!
    exec 3<said
    await 'is running'
}
await() {
    while read -r line <&3; do echo "$line"; case $line in *"$1"*) return ;; esac; done
    return 1
}
stop() { kill -"$1" $daemon; wait $daemon; }
"#;

/// The script is the first process of a PID namespace, so nothing outlives it.
fn on_a_host(script: &str) -> Ran {
    let lab = Lab::default();
    let mut command = std::process::Command::new("timeout");
    command.args([
        "-sKILL",
        "30",
        "unshare",
        "-rnp",
        "--kill-child",
        "--mount-proc",
        "sh",
        "-ec",
    ]);
    command.args([&format!("{HOST}{script}"), env!("CARGO_BIN_EXE_manetlab")]);
    Ran::of(command.current_dir(lab.path("")))
}

#[test]
fn it_undoes_its_changes_when_it_is_told_to_end() {
    on_a_host(
        r#"state > before
        for signal in INT TERM HUP; do
            start aodv --interface radio
            ip route get 192.168.7.9 | grep manet0
            stop $signal
            state | diff before -
        done"#,
    )
    .exits(0);
}

#[test]
fn a_second_daemon_is_refused_and_a_killed_one_is_replaced() {
    on_a_host(
        r#"start flood --interface radio
        "$0" daemon flood --interface radio || [ $? = 3 ]
        ip link show manet0
        stop KILL || true
        start flood --interface radio
        stop TERM
        ! ip link show manet0"#,
    )
    .exits(0)
    .says("another manetlab daemon");
}

#[test]
fn two_hosts_find_each_other_and_sigusr1_prints_the_route() {
    on_a_host(
        r#"mkfifo made
        unshare -n sh -c 'echo > made; exec sleep 30' &
        read -r _ < made
        other="nsenter -t $! -n"
        ip link set far netns $!
        $other ip address add 192.168.7.2/24 dev far
        $other ip link set far up
        inside=$other; start aodv --interface far
        exec 4<&3
        inside=; start aodv --interface radio
        ping -q -c 1 -w 10 192.168.7.2 > /dev/null
        kill -USR1 $daemon
        await 'malformed packets: 0'"#,
    )
    .exits(0)
    .says("192.168.7.2");
}

#[test]
fn a_feed_may_be_a_pipe_whose_writers_come_and_go() {
    on_a_host(
        r#"mkfifo feed
        start odmrp --interface radio --set prediction=true --feed feed
        printf 'position 1,2 0,5\r\n# a comment\n' > feed
        echo 'signal 02:00:00:00:00:07 loud' > feed
        await 'skipped a line'
        stop TERM"#,
    )
    .exits(0)
    .says("loud");
}

#[test]
fn an_idle_daemon_never_wakes() {
    on_a_host(
        r#"start flood --interface radio
        wakes() { sed -n 's/^voluntary_ctxt_switches:\t//p' /proc/$daemon/status; }
        before=$(wakes); sleep 1
        # It may have been on its way to its first sleep.
        [ $(($(wakes) - before)) -le 1 ]"#,
    )
    .exits(0);
}

#[test]
fn bad_arguments_are_explained() {
    for (arguments, words) in [
        ("odmpr --interface radio", "odmrp"),
        ("flood --interface radio --set jiter=1ms", "jitter"),
        ("flood --interface radio --set jitter", "KEY=VALUE"),
        (
            "flood --interface a-name-too-long-for-linux",
            "does not exist",
        ),
        ("flood --interface far", "no IPv4 address"),
        ("flood --interface lo", "Ethernet"),
        ("flood --interface radio --feed nowhere", "nowhere"),
        ("flood --interface radio --feed .", "is a directory"),
    ] {
        on_a_host(&format!("\"$0\" daemon {arguments}"))
            .exits(2)
            .says(words);
    }
}

#[test]
fn without_privileges_it_asks_for_root() {
    on_a_host("unshare -U \"$0\" daemon flood --interface radio")
        .exits(3)
        .says("as root");
}
