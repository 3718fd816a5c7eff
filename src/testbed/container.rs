//! The run's own mount, PID and network namespaces. When its first process ends, however that
//! happens, the kernel ends all others and removes every device and mount.

use std::fs;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, unshare};
use nix::sys::signal::{SigSet, Signal, kill};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::{ForkResult, Pid, getegid, geteuid, pipe2};

use super::error::{Error, Step};

/// An interrupt that comes this long after the first kills the run.
const PATIENCE: Duration = Duration::from_secs(5);
const NOTHING: Option<&str> = None;

static ENTERED: AtomicBool = AtomicBool::new(false);

/// The signals that end a run early, with its results so far. Under `nohup`, a hang-up does not.
pub fn interrupts() -> SigSet {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    let nohup = ignored.is_some_and(|mask| mask >> (Signal::SIGHUP as u32 - 1) & 1 == 1);
    let hang_up = (!nohup).then_some(Signal::SIGHUP);
    [Signal::SIGINT, Signal::SIGTERM]
        .into_iter()
        .chain(hang_up)
        .collect()
}

/// Moves the program into a container, as its first process. There must be only one thread.
///
/// The calling process stays outside, passes interrupts on and exits with the inner one's status.
/// Interrupts stay pending until the run listens for them.
pub fn enter_container() -> Result<(), Error> {
    if fs::read_dir("/proc/self/task").to("read /proc")?.count() != 1 {
        let message = "the testbed's container must be entered before any thread starts";
        return Err(Error::Unable(message.into()));
    }
    let signals = interrupts() | Signal::SIGCHLD;
    signals.thread_block().to("block signals")?;
    unshare_all()?;
    let (lifeline, held) = pipe2(OFlag::O_CLOEXEC | OFlag::O_NONBLOCK).to("make a pipe")?;
    match fork().to("start the run's first process")? {
        ForkResult::Parent { child } => std::process::exit(wait_for(child, &signals)),
        ForkResult::Child => drop(held),
    }
    die_with_parent(&lifeline)?;
    mount_own_proc()?;
    ENTERED.store(true, Ordering::Relaxed);
    Ok(())
}

/// The testbed changes mounts and sysctls and ends processes, which it may do only in a container.
pub fn ensure_entered() -> Result<(), Error> {
    let outside = || Error::Unable("the testbed was started outside its container".into());
    (ENTERED.load(Ordering::Relaxed).then_some(())).ok_or_else(outside)
}

#[allow(unsafe_code)]
fn fork() -> nix::Result<ForkResult> {
    // SAFETY: the default action runs no code of ours. An inherited "ignore" would lose the status.
    unsafe { nix::sys::signal::signal(Signal::SIGCHLD, nix::sys::signal::SigHandler::SigDfl) }?;
    // SAFETY: the caller has checked that this is the only thread.
    unsafe { nix::unistd::fork() }
}

fn unshare_all() -> Result<(), Error> {
    let own = CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWPID | CloneFlags::CLONE_NEWNET;
    let (user, group) = (geteuid(), getegid());
    if user.is_root() && unshare(own).is_ok() {
        return Ok(());
    }
    unshare(own | CloneFlags::CLONE_NEWUSER).map_err(|cause| forbidden(cause.into()))?;
    fs::write("/proc/self/setgroups", "deny")
        .and_then(|()| fs::write("/proc/self/uid_map", format!("0 {user} 1")))
        .and_then(|()| fs::write("/proc/self/gid_map", format!("0 {group} 1")))
        .map_err(forbidden)
}

fn forbidden(cause: std::io::Error) -> Error {
    let setting = |path: &str| fs::read_to_string(Path::new("/proc/sys").join(path)).ok();
    Error::Unable(format!(
        "cannot make the run's namespaces: {cause}. {}. `--clock virtual` needs no namespaces",
        remedy(setting)
    ))
}

/// Finds which of the host's settings forbids user namespaces.
fn remedy(setting: impl Fn(&str) -> Option<String>) -> String {
    const BARRIERS: [(&str, &str, &str); 4] = [
        ("kernel/apparmor_restrict_unprivileged_userns", "1", "0"),
        ("kernel/unprivileged_userns_clone", "0", "1"),
        ("user/max_user_namespaces", "0", "10000"),
        ("user/max_net_namespaces", "0", "100000"),
    ];
    let bars = |(path, barring, _): &(&str, &str, &str)| {
        setting(path).is_some_and(|value| value.trim() == *barring)
    };
    match BARRIERS.into_iter().find(bars) {
        Some((path, _, open)) => format!(
            "This host forbids them to ordinary users: run under sudo, or allow them with \
             `sudo sysctl -w {}={open}`",
            path.replace('/', ".")
        ),
        None => "Run under sudo, or allow user namespaces; in a container, start it with \
                 `--privileged`"
            .into(),
    }
}

fn wait_for(child: Pid, signals: &SigSet) -> i32 {
    let mut interrupted = None;
    loop {
        match waitpid(child, Some(WaitPidFlag::WNOHANG)) {
            Ok(WaitStatus::Exited(_, status)) => return status,
            Ok(WaitStatus::Signaled(_, signal, _)) => return 128 + signal as i32,
            _ => {}
        }
        if let Some(signal) = signals.wait().ok().filter(|&got| got != Signal::SIGCHLD) {
            let stuck = interrupted.get_or_insert_with(Instant::now).elapsed() > PATIENCE;
            kill(child, if stuck { Signal::SIGKILL } else { signal }).ok();
        }
    }
}

/// The parent holds the other end of `lifeline`, which tells if it died before the request.
fn die_with_parent(lifeline: &OwnedFd) -> Result<(), Error> {
    nix::sys::prctl::set_pdeathsig(Signal::SIGKILL).to("tie the run to its parent")?;
    match nix::unistd::read(lifeline, &mut [0]) {
        Err(Errno::EAGAIN) => Ok(()),
        _ => std::process::exit(128 + Signal::SIGKILL as i32),
    }
}

fn mount_own_proc() -> Result<(), Error> {
    let private = MsFlags::MS_REC | MsFlags::MS_PRIVATE;
    let plain = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    mount(NOTHING, "/", NOTHING, private, NOTHING)
        .and_then(|()| mount(Some("proc"), "/proc", Some("proc"), plain, NOTHING))
        .map_err(|cause| forbidden(cause.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ubuntus_ban_on_user_namespaces_is_named_with_its_fix() {
        let ubuntu = |path: &str| Some(if path.contains("max") { "9\n" } else { "1\n" }.into());
        let fix = "sysctl -w kernel.apparmor_restrict_unprivileged_userns=0";
        assert!(remedy(ubuntu).contains(fix));
        assert!(remedy(|_| None).contains("--privileged"));
    }

    #[test]
    fn a_process_with_threads_is_refused_and_stays_outside() {
        let refusal = std::thread::spawn(enter_container).join().unwrap();
        assert!(refusal.unwrap_err().to_string().contains("thread"));
        assert!(ensure_entered().is_err());
    }
}
