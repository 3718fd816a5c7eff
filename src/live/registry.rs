//! The folder in which a user's testbeds listen, each on a socket with its name.
//!
//! A name is taken while something answers on its socket, so one that `kill -9` left is free.

use std::ffi::OsString;
use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::unistd::geteuid;

use super::Error;
use super::channel::Channel;
use super::message::Request;
use crate::input::{quoted, suggest};
use crate::scenario::check_name;

const SUFFIX: &str = ".sock";
/// A testbed that keeps its socket open for this long without answering is alive all the same.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub struct Registry {
    path: PathBuf,
    /// Sockets are reached through it: it is what was checked, and their paths must be short.
    folder: File,
}

/// A name that has been taken. Dropping it frees the name.
pub struct Claim {
    registry: Registry,
    pub name: String,
    pub listener: UnixListener,
}

impl Registry {
    /// Names another folder than the default.
    pub const VARIABLE: &str = "MANETLAB_SOCKETS";

    /// The default is not under `XDG_RUNTIME_DIR` or `TMPDIR`, which differ between a user's shells.
    pub fn of_user() -> Result<Self, Error> {
        let named = std::env::var_os(Self::VARIABLE).filter(|path| !path.is_empty());
        let default = || OsString::from(format!("/tmp/manetlab-{}", geteuid()));
        Self::open(Path::new(&named.unwrap_or_else(default)))
    }

    /// Makes the folder if need be, and refuses one that anybody else could use.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let unusable = |cause: io::Error| {
            Error::host(format!(
                "cannot keep control sockets in {}: {cause}; remove it, or name another folder in {}",
                path.display(),
                Self::VARIABLE
            ))
        };
        Ok(Self {
            folder: open_private(path).map_err(unusable)?,
            path: std::path::absolute(path).map_err(unusable)?,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn inside(&self, file: &str) -> PathBuf {
        format!("/proc/self/fd/{}/{file}", self.folder.as_raw_fd()).into()
    }

    fn socket(&self, name: &str) -> PathBuf {
        self.inside(&format!("{name}{SUFFIX}"))
    }

    pub(super) fn connect(&self, name: &str) -> io::Result<Channel> {
        let channel = Channel::new(UnixStream::connect(self.socket(name))?);
        match channel.own_peer() {
            Some(_) => Ok(channel),
            None => Err(io::Error::other("another user listens on its socket")),
        }
    }

    /// Of the testbeds that are up, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.inside(""))
            .into_iter()
            .flatten()
            .flatten();
        let name =
            |entry: fs::DirEntry| Some(entry.file_name().to_str()?.strip_suffix(SUFFIX)?.into());
        let mut names: Vec<String> = entries.filter_map(name).collect();
        names.retain(|name| self.connect(name).is_ok());
        names.sort();
        names
    }

    /// The name that was given if it is up, or else that of the only testbed.
    pub fn choose(&self, wanted: Option<&str>) -> Result<String, Error> {
        let names = self.names();
        let known = names.iter().map(String::as_str);
        Err(Error::Input(match (wanted, &names[..]) {
            (None, [only]) => return Ok(only.clone()),
            (Some(name), _) if known.clone().any(|up| up == name) => return Ok(name.to_owned()),
            (_, []) => "no testbed is up; start one with `manetlab up SCENARIO` (one that was \
                        started under sudo needs sudo here too)"
                .into(),
            (Some(name), _) => format!(
                "no testbed {} is up; {}",
                quoted(name),
                suggest(name, known)
            ),
            (None, _) => format!(
                "several testbeds are up ({}); choose one with --name",
                names.join(", ")
            ),
        }))
    }

    pub(super) fn claim(self, name: &str) -> Result<Claim, Error> {
        let name = check_name(name).map_err(Error::Input)?;
        self.folder
            .lock()
            .map_err(Error::cannot("lock the control sockets"))?;
        if self.is_taken(&name) {
            return Err(Error::Input(format!(
                "a testbed {} is up already; give this one another --name, or take that one down",
                quoted(&name)
            )));
        }
        let listener = self
            .listen(&name)
            .map_err(Error::cannot("make the control socket"))?;
        Ok(Claim {
            registry: self,
            name,
            listener,
        })
    }

    /// One that is being killed still takes the connection, but closes it unanswered.
    fn is_taken(&self, name: &str) -> bool {
        let asked = self.connect(name).and_then(|mut channel| {
            channel.stream().set_read_timeout(Some(PATIENCE))?;
            channel.send(&Request::Status)?;
            channel.receive::<serde::de::IgnoredAny>()
        });
        asked.map_or_else(|error| error.kind() == ErrorKind::WouldBlock, |_| true)
    }

    fn listen(&self, name: &str) -> io::Result<UnixListener> {
        let socket = self.socket(name);
        fs::remove_file(&socket).ok();
        let listener = UnixListener::bind(&socket)?;
        fs::set_permissions(&socket, PermissionsExt::from_mode(0o600))?;
        self.folder.unlock().map(|()| listener)
    }
}

fn open_private(path: &Path) -> io::Result<File> {
    let made = DirBuilder::new().mode(0o700).create(path);
    made.or_else(|error| path.symlink_metadata().map(drop).or(Err(error)))?;
    let flags = libc::O_DIRECTORY | libc::O_NOFOLLOW;
    let folder = File::options().read(true).custom_flags(flags).open(path)?;
    match folder.metadata()? {
        found if found.uid() != geteuid().as_raw() => Err(io::Error::other("it is another user's")),
        found if found.mode() & 0o077 != 0 => Err(io::Error::other("its mode is not 0700")),
        _ => Ok(folder),
    }
}

impl Claim {
    pub fn registry(&self) -> &Path {
        self.registry.path()
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        fs::remove_file(self.registry.socket(&self.name)).ok();
    }
}
