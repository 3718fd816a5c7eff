//! Submits a sweep's shards to Slurm as a job array, and waits for it.

use std::ffi::OsString;
use std::process::{Command, Stdio};
use std::{fs, io};

use super::{Error, Store, cannot};

/// Its arguments are the command, so no user's text is ever read by the shell.
const SCRIPT: &str = "#!/bin/sh
exec \"$@\" --shard \"$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT\" --jobs \"${SLURM_CPUS_PER_TASK:-1}\"
";

/// Runs this program with `arguments` in each of `tasks` tasks; `options` go to `sbatch`. Says whether
/// all ended well. The nodes must see the program, the study and the sweep's folder at the same paths.
pub fn run_array(
    store: &Store,
    tasks: usize,
    options: &[String],
    arguments: &[OsString],
) -> Result<bool, Error> {
    let folder = store.folder().join("slurm");
    let script = folder.join("task.sh");
    fs::create_dir_all(&folder)
        .and_then(|()| fs::write(&script, SCRIPT))
        .map_err(cannot(format!("write {}", script.display())))?;
    let mut sbatch = Command::new("sbatch");
    sbatch.args([
        "--wait",
        "--job-name=manetlab",
        &format!("--array=1-{tasks}"),
    ]);
    sbatch
        .arg(format!(
            "--output={}/%A-%a.log",
            folder.to_string_lossy().replace('%', "%%")
        ))
        .args(options);
    sbatch
        .arg(&script)
        .arg(std::env::current_exe().map_err(cannot("find the manetlab program"))?)
        .args(arguments);
    let status = sbatch.stdin(Stdio::null()).stdout(io::stderr()).status();
    Ok(status.map_err(cannot("start Slurm's sbatch"))?.success())
}
