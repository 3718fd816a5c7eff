//! What a node's programs see beside the network: the host name, `/run`, `/sys` and the top of
//! `/var/lib`.
//!
//! All other files are the host's. Only a node that runs a program gets a view.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};

use crate::testbed::error::{Error, Step};

const RUN: &str = "/run";
const STATE: &str = "/var/lib";
const HOSTS_STATE: &str = "/run/.host-var-lib";
const LONGEST_HOST_NAME: usize = 64;
const NOTHING: Option<&str> = None;

/// A mount namespace and a UTS namespace.
pub struct View {
    mounts: File,
    host_name: File,
}

impl View {
    /// Moves the calling thread, which is in the node's network namespace, into a new view.
    /// Those of the `visible` folders that lie in the host's `/run` stay where they are.
    pub fn create(name: &str, visible: &[PathBuf]) -> Result<Self, Error> {
        unshare(CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWUTS).to("make a mount namespace")?;
        let name = &name[..name.floor_char_boundary(LONGEST_HOST_NAME)];
        nix::unistd::sethostname(name).to("set a host name")?;
        replace_run(visible)?;
        replace_state()?;
        replace_sys()?;
        let own = |kind| File::open(format!("/proc/thread-self/ns/{kind}")).to("open a namespace");
        Ok(Self {
            mounts: own("mnt")?,
            host_name: own("uts")?,
        })
    }

    pub fn enter(&self) -> Result<(), Error> {
        unshare(CloneFlags::CLONE_FS)
            .and_then(|()| setns(&self.mounts, CloneFlags::CLONE_NEWNS))
            .and_then(|()| setns(&self.host_name, CloneFlags::CLONE_NEWUTS))
            .to("enter a node")
    }
}

/// The host's folders come back empty and its links as they are, since daemons expect `/run/bird`.
fn replace_run(visible: &[PathBuf]) -> Result<(), Error> {
    let hidden = File::open(RUN).to("open /run")?;
    let old = PathBuf::from(format!("/proc/thread-self/fd/{}", hidden.as_raw_fd()));
    mount_empty(RUN)?;
    for entry in fs::read_dir(&old).to("list /run")?.flatten() {
        let new = Path::new(RUN).join(entry.file_name());
        match fs::read_link(entry.path()) {
            Ok(target) => symlink(target, new).to("fill /run")?,
            Err(_) if entry.path().is_dir() => fs::create_dir(new).to("fill /run")?,
            Err(_) => {}
        }
    }
    for folder in visible {
        let inner = folder.strip_prefix(RUN).ok();
        if let Some(inner) = inner.filter(|inner| !inner.as_os_str().is_empty()) {
            fs::create_dir_all(folder).to("fill /run")?;
            bind(&old.join(inner), folder)?;
        }
    }
    Ok(())
}

/// The host's folders stay, behind links. A file at the top, as babeld writes, is the node's own.
fn replace_state() -> Result<(), Error> {
    if !Path::new(STATE).is_dir() {
        return Ok(());
    }
    fs::create_dir_all(HOSTS_STATE).to("fill /run")?;
    bind(Path::new(STATE), Path::new(HOSTS_STATE))?;
    mount_empty(STATE)?;
    for entry in fs::read_dir(HOSTS_STATE).to("list /var/lib")?.flatten() {
        if entry.file_type().is_ok_and(|kind| !kind.is_file()) {
            let target = fs::read_link(entry.path()).unwrap_or_else(|_| entry.path());
            symlink(target, Path::new(STATE).join(entry.file_name())).to("fill /var/lib")?;
        }
    }
    Ok(())
}

/// A sysfs shows the devices of the network namespace that mounted it.
fn replace_sys() -> Result<(), Error> {
    let plain = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    let sysfs = |flags| mount(Some("sysfs"), "/sys", Some("sysfs"), flags, NOTHING);
    // Where the host's is read-only, an ordinary user's must be too.
    let mounted = sysfs(plain).or_else(|_| sysfs(plain | MsFlags::MS_RDONLY));
    mounted.to("mount a node's /sys")
}

pub fn mount_empty(folder: &str) -> Result<(), Error> {
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV;
    mount(
        Some("tmpfs"),
        folder,
        Some("tmpfs"),
        flags,
        Some("mode=755"),
    )
    .to(format_args!("mount a private {folder}"))
}

pub fn bind(source: &Path, target: &Path) -> Result<(), Error> {
    let flags = MsFlags::MS_BIND | MsFlags::MS_REC;
    mount(Some(source), target, NOTHING, flags, NOTHING)
        .to(format_args!("mount the nodes' {}", target.display()))
}
