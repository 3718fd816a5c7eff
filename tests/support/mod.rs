//! Runs the built binary as a user would, in a folder of the test's own.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A temporary folder in which commands run.
pub struct Lab {
    folder: TempDir,
}

/// A command that has ended.
#[derive(Debug)]
pub struct Ran {
    /// Its exit status, or -1 after a signal.
    pub status: i32,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Default for Lab {
    fn default() -> Self {
        Self {
            folder: TempDir::new().unwrap(),
        }
    }
}

impl Lab {
    /// A path in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file into the folder.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }

    /// Reads a text file from the folder.
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The binary, ready to start in the folder.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_manetlab"));
        command.args(args).current_dir(self.folder.path());
        command
    }

    /// Runs the binary to its end.
    pub fn manetlab(&self, args: &[&str]) -> Ran {
        Ran::of(&mut self.command(args))
    }

    /// Runs a scenario given as text, with `--json` and `out` as its run folder.
    pub fn run(&self, scenario: &str, args: &[&str]) -> Ran {
        self.write("scenario.toml", scenario);
        let run = ["run", "scenario.toml", "--json", "--out", "out", "--force"];
        self.manetlab(&[&run, args].concat())
    }

    /// The results of a scenario on the virtual clock, whose expectations must hold.
    #[track_caller]
    pub fn simulate(&self, scenario: &str, args: &[&str]) -> Value {
        self.run(scenario, &[&["--clock", "virtual"], args].concat())
            .exits(0)
            .json()
    }

    /// The output of somebody else's program, run in the folder. A missing one fails the test.
    #[track_caller]
    pub fn tool(&self, program: impl AsRef<OsStr>, args: &[&str]) -> String {
        Ran::of(
            Command::new(program)
                .args(args)
                .current_dir(self.folder.path()),
        )
        .exits(0)
        .stdout
    }
}

impl Ran {
    /// Runs any command to its end.
    #[track_caller]
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| {
            panic!("THIS TEST CANNOT RUN HERE: {command:?}: {error}; ci/test.sh installs what the tests need")
        });
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        let shown: String = self.stdout.chars().take(4000).collect();
        assert_eq!(self.status, status, "{shown}\n{}", self.stderr);
        self
    }

    /// Asserts that either stream has `words`.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let said = self.stdout.contains(words) || self.stderr.contains(words);
        assert!(said, "no {words:?} in:\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Standard output as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// The number at a dotted path of the results.
#[track_caller]
pub fn number(results: &Value, path: &str) -> f64 {
    let value = path.split('.').fold(results, |value, key| &value[key]);
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{path} is {value}"))
}

/// Asserts that `measured` is within `tolerance` of `wanted`.
#[track_caller]
pub fn assert_near(measured: f64, wanted: f64, tolerance: f64) {
    assert!(
        (measured - wanted).abs() <= tolerance,
        "measured {measured}, wanted {wanted} ± {tolerance}"
    );
}

/// A file of the project, such as `topologies/ucla-six.toml`.
pub fn shipped(name: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(name)
        .display()
        .to_string()
}
