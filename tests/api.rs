//! The library as another crate's tests use it: in parallel, in a process with threads, and with no
//! `manetlab` command.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use manetlab::protocol::{Heard, Io, Packet, Protocol, Table, Time};
use manetlab::results::{Clock, Verdict};
use manetlab::{Error, Network, Testbed};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

type Outcome = Result<(), Box<dyn std::error::Error>>;

const NOBODY: u32 = 65534;
/// Set when a test runs this executable again, for the other half of itself.
const AGAIN: &str = "API_TEST_AGAIN";
const FLOW: &str =
    "[[flow]]\nname = 'f'\nfrom = 'A'\nto = 'C'\ngroup = '239.1.1.1'\nrate = '10pps'";

/// Other tests run beside it, so it allows for a busy host.
fn line() -> Network {
    Network::from_links(["A -- B -- C"]).set("fidelity.lateness", "10s")
}

fn pings(testbed: &Testbed, from: &str, to: &str, wait: &str) -> bool {
    let mut ping = testbed.node(from).unwrap().command("ping");
    ping.args(["-c1", "-W", wait, to])
        .output()
        .unwrap()
        .status
        .success()
}

/// The arguments that make this executable run one test.
fn only(test: &str) -> [&str; 3] {
    [test, "--exact", "--nocapture"]
}

/// A program in A that has started, and whose standard output closes when it dies.
fn resident(testbed: &Testbed, stdout: Stdio) -> Child {
    let mut shell = testbed.node("A").unwrap().command("sh");
    shell
        .args(["-c", "echo in $0; exec sleep 600"])
        .arg(testbed.folder());
    shell.stdout(stdout).spawn().unwrap()
}

#[test]
fn commands_run_over_a_built_in_protocol_until_a_link_goes() -> Outcome {
    let testbed = line().protocol("aodv").start()?;
    assert!(pings(&testbed, "A", "C", "20"));
    let cells = testbed
        .node("A")?
        .tables()?
        .into_iter()
        .flat_map(|table| table.rows)
        .flatten();
    assert!(cells.into_iter().any(|cell| cell == "10.0.0.3"));
    testbed.apply("down B -- C")?;
    assert!(!pings(&testbed, "A", "C", "0.3"));
    assert_eq!(
        testbed.links()?,
        [("A".into(), "B".into()), ("B".into(), "A".into())]
    );
    let elapsed = testbed.elapsed()?;
    let results = testbed.finish()?;
    assert_eq!((results.verdict, results.link_changes), (Verdict::Pass, 1));
    assert!(elapsed.as_secs_f64() >= 0.3 && results.duration_s >= elapsed.as_secs_f64());
    assert!(results.nodes["B"].control_tx > 0);
    Ok(())
}

#[test]
fn a_command_needs_no_environment_and_gives_its_status() -> Outcome {
    let testbed = line().start()?;
    let mut shell = testbed.node("B")?.command("sh");
    let output = shell
        .args(["-c", "uname -n; exit 7"])
        .env_clear()
        .output()?;
    assert_eq!(
        (&output.stdout[..], output.status.code()),
        (&b"B\n"[..], Some(7))
    );
    Ok(())
}

#[test]
fn std_sockets_stay_in_their_nodes() -> Outcome {
    let testbed = line().start()?;
    let (a, b) = (testbed.node("A")?, testbed.node("B")?);
    let listener = b.enter(|| TcpListener::bind("[::]:80"))??;
    a.enter(|| TcpStream::connect((b.ipv6(), 80))?.write_all(b"hello"))??;
    let (stream, from) = listener.accept()?;
    assert_eq!(
        (std::io::read_to_string(stream)?, from.ip()),
        ("hello".into(), a.ipv6().into())
    );
    Ok(())
}

#[tokio::test]
async fn tokio_sockets_work_on_the_tests_own_runtime() -> Outcome {
    let testbed = line().start()?;
    let open = |name| -> Result<_, Box<dyn std::error::Error>> {
        let socket = testbed
            .node(name)?
            .enter(|| UdpSocket::bind("0.0.0.0:9"))??;
        socket.set_nonblocking(true)?;
        Ok(tokio::net::UdpSocket::from_std(socket)?)
    };
    let (a, b) = (open("A")?, open("B")?);
    a.send_to(b"x", (testbed.node("B")?.ipv4(), 9)).await?;
    let (_, from) = tokio::time::timeout(Duration::from_secs(20), b.recv_from(&mut [0])).await??;
    assert_eq!(from.ip(), Ipv4Addr::new(10, 0, 0, 1));
    Ok(())
}

#[test]
#[should_panic(expected = "from within")]
fn a_closures_panic_fails_the_test() {
    let testbed = line().start().unwrap();
    testbed
        .node("A")
        .unwrap()
        .enter(|| panic!("from within"))
        .unwrap();
}

#[test]
fn mistakes_are_input_errors_that_name_the_nearest() -> Outcome {
    let says = |error: Error, words| matches!(&error, Error::Input(text) if text.contains(words));
    assert!(says(
        line().protocol("odmpr").start().unwrap_err(),
        "`odmrp`"
    ));
    assert!(says(
        Network::from_file("absent.toml").simulate().unwrap_err(),
        "absent.toml"
    ));
    let testbed = line().start()?;
    assert!(says(testbed.node("b").unwrap_err(), "`B`"));
    assert!(says(testbed.apply("dwon A -- B").unwrap_err(), "`down`"));
    Ok(())
}

#[test]
fn a_run_lasts_its_duration_and_keeps_the_folder_that_was_named() -> Outcome {
    let folder = tempfile::tempdir()?;
    let network = line().protocol("flood").append(FLOW).out(folder.path());
    let network = network
        .set("flow.f.start", "0.1s")
        .set("flow.f.stop", "0.5s");
    let results = network.duration(Duration::from_millis(1500)).run()?;
    assert_eq!((results.clock, results.duration_s), (Clock::Real, 1.5));
    assert_eq!(results.flows["f"].receivers["C"].delivery.received, 4);
    assert!(folder.path().join("pcap/B.pcap").is_file());
    Ok(())
}

#[test]
fn dropping_a_testbed_ends_its_programs_and_removes_its_files() -> Outcome {
    let testbed = line().start()?;
    let (mut child, folder) = (
        resident(&testbed, Stdio::piped()),
        testbed.folder().to_owned(),
    );
    child.stdout.take().unwrap().read_exact(&mut [0])?;
    drop(testbed);
    assert!(!folder.parent().unwrap().exists());
    assert!(!child.wait()?.success());
    Ok(())
}

#[test]
fn everything_goes_when_the_test_is_killed() -> Outcome {
    if env::var_os(AGAIN).is_some() {
        let testbed = line().start()?;
        resident(&testbed, Stdio::inherit()).wait()?;
        return Ok(());
    }
    let mut again = Command::new(env::current_exe()?);
    again
        .args(only("everything_goes_when_the_test_is_killed"))
        .env(AGAIN, "1")
        .process_group(0);
    let mut test = again
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let mut lines = BufReader::new(test.stdout.take().unwrap())
        .lines()
        .map_while(Result::ok);
    let folder = lines
        .find_map(|line| Some(PathBuf::from(line.split_once("in ")?.1)))
        .unwrap();
    assert!(folder.is_dir());
    killpg(Pid::from_raw(test.id() as i32), Signal::SIGKILL)?;
    // The testbed's processes hold the pipe of standard error until they end.
    test.wait_with_output()?;
    assert!(!folder.parent().unwrap().exists());
    Ok(())
}

/// Runs one test of this executable as an ordinary user, through the programs of `wrapper`.
fn as_ordinary_user(wrapper: &[&str], test: &str) -> Outcome {
    let folder = tempfile::tempdir()?;
    fs::set_permissions(folder.path(), PermissionsExt::from_mode(0o755))?;
    let copy = folder.path().join("api");
    // Copied by another process, so that no fork of this one holds it open for writing.
    Command::new("cp")
        .arg(env::current_exe()?)
        .arg(&copy)
        .status()?;
    let mut command = Command::new("env");
    command
        .args(wrapper)
        .arg(copy)
        .args(only(test))
        .env(AGAIN, "1");
    if nix::unistd::geteuid().is_root() {
        command
            .uid(NOBODY)
            .gid(NOBODY)
            .env("PATH", "/usr/bin:/bin")
            .env_remove("TMPDIR");
    }
    let output = command.current_dir(Path::new("/")).output()?;
    assert!(
        String::from_utf8_lossy(&output.stdout).contains("1 passed"),
        "{output:?}"
    );
    Ok(())
}

#[test]
fn an_ordinary_user_runs_commands_and_is_told_what_closures_need() -> Outcome {
    if env::var_os(AGAIN).is_none() {
        return as_ordinary_user(
            &[],
            "an_ordinary_user_runs_commands_and_is_told_what_closures_need",
        );
    }
    let testbed = line().protocol("aodv").start()?;
    assert!(pings(&testbed, "A", "C", "20"));
    assert_eq!(testbed.node("A")?.enter(|| ()), Err(Error::Unprivileged));
    Ok(())
}

#[test]
fn an_ordinary_user_runs_closures_under_unshare() -> Outcome {
    as_ordinary_user(
        &["unshare", "--map-root-user"],
        "std_sockets_stay_in_their_nodes",
    )
}

/// Repeats each group's packet a second after it came.
#[derive(Default)]
struct Tardy {
    held: Vec<(Time, Packet)>,
    repeated: usize,
}

impl Protocol for Tardy {
    fn send(&mut self, io: &mut Io, packet: Packet) {
        io.broadcast(packet.with_ttl(2));
    }

    fn receive(&mut self, io: &mut Io, heard: &Heard) {
        assert_eq!(
            Packet::from_bytes(heard.packet.as_bytes()).as_ref(),
            Some(&heard.packet)
        );
        io.deliver(&heard.packet);
        let due = io.now() + Duration::from_secs(1);
        self.held
            .extend(heard.packet.forwarded().map(|copy| (due, copy)));
    }

    fn next_wake(&self) -> Option<Time> {
        Some(self.held.first()?.0)
    }

    fn wake(&mut self, io: &mut Io) {
        let now = io.now();
        for (_, packet) in self.held.extract_if(.., |(due, _)| *due <= now) {
            io.broadcast(packet);
            self.repeated += 1;
        }
    }

    fn tables(&self, _: Time) -> Vec<Table> {
        vec![Table::new(
            "repeated",
            ["n"],
            1,
            (0..self.repeated).map(|n| [n.to_string()]),
        )]
    }
}

#[test]
fn a_users_protocol_runs_on_the_virtual_clock_with_its_timers_and_tables() -> Outcome {
    let network = line().append(FLOW).set("flow.f.stop", "2s");
    let network = network.append("[[expect]]\nthat = 'nodes.B.entries.repeated == 10'");
    let results = network.simulate_with(Tardy::default)?;
    assert_eq!(
        (results.verdict, results.clock),
        (Verdict::Pass, Clock::Virtual)
    );
    assert_eq!((results.delivery.received, results.data_tx), (10, 20));
    assert_eq!(results.delivery.delay_ms.mean, Some(1000.0));
    Ok(())
}

#[test]
fn a_file_is_simulated_with_overrides_and_added_tables() -> Outcome {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(
        &file,
        "\u{feff}duration = '3s'\r\ntopology.links = ['A -- B -- C']",
    )?;
    let network = Network::from_file(&file).append(FLOW);
    assert_eq!(network.simulate()?.delivery.delivery_ratio, Some(0.0));
    assert_eq!(
        network
            .protocol("flood")
            .simulate()?
            .delivery
            .delivery_ratio,
        Some(1.0)
    );
    Ok(())
}
