//! Hands what a run wrote under sudo to the user who typed the command.

use std::os::unix::fs::{MetadataExt, lchown};
use std::path::Path;
use std::{fs, io};

/// Gives a file, or a folder and all in it, to the user behind sudo. Without sudo it does nothing.
/// Links are not followed, and what cannot be given stays as it is.
pub fn give_to_user(path: &Path) {
    let id = |name| std::env::var(name).ok()?.parse().ok();
    let root = nix::unistd::geteuid().is_root();
    if let (true, Some(user), Some(group)) = (root, id("SUDO_UID"), id("SUDO_GID")) {
        give(path, user, group).ok();
    }
}

fn give(path: &Path, user: u32, group: u32) -> io::Result<()> {
    let status = fs::symlink_metadata(path)?;
    if status.is_dir() {
        for entry in fs::read_dir(path)?.flatten() {
            give(&entry.path(), user, group).ok();
        }
    } else if status.nlink() > 1 {
        // A hard link may be to a file outside the folder.
        return Ok(());
    }
    lchown(path, Some(user), Some(group))
}
