//! `exec` in a terminal, which tmux provides.

use super::*;
use crate::runs::running::eventually;

/// An interactive bash on the host, whose prompt is `host> `.
struct Terminal<'a>(&'a Bench);

impl<'a> Terminal<'a> {
    fn open(bench: &'a Bench) -> Self {
        let start =
            "tmux -S tmux.sock -f /dev/null new -d -x 100 -y 50 \"PS1='host> ' bash --norc\"";
        bench.script(&format!("export HOME=$PWD; {start}")).exits(0);
        let terminal = Self(bench);
        terminal.shows("host>");
        terminal
    }

    fn tmux(&self, args: &[&str]) -> String {
        self.0
            .lab
            .tool("tmux", &[&["-S", "tmux.sock"], args].concat())
    }

    fn enter(&self, line: &str) {
        self.tmux(&["send-keys", line, "Enter"]);
    }

    fn press(&self, key: &str) {
        self.tmux(&["send-keys", key]);
    }

    #[track_caller]
    fn shows(&self, words: &str) {
        eventually(words, || {
            self.tmux(&["capture-pane", "-p"])
                .contains(words)
                .then_some(())
        });
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        let screen = self
            .0
            .script("tmux -S tmux.sock capture-pane -p \\; kill-server");
        eprintln!("{}", screen.stdout.trim_end());
    }
}

/// It repeats lines in capitals, and says when it has started.
const SHOUT: &str = "sh -c 'echo start$((1+1)); exec sed -u \"s/.*/\\U&/\"'";

#[test]
fn a_shell_controls_jobs_and_follows_the_terminals_size() {
    for shell in ["bash", "dash"] {
        let bench = Bench::up(LINE, &[]);
        let terminal = Terminal::open(&bench);
        terminal.enter(&format!("SHELL={shell} $M exec B; echo left$?"));
        terminal.enter("PS1=$(uname -n)-prompt");
        terminal.shows("B-prompt");
        terminal.enter(SHOUT);
        terminal.shows("start2");
        terminal.press("C-z");
        terminal.shows("Stopped");
        terminal.tmux(&["resize-window", "-x", "91", "-y", "47"]);
        terminal.enter("until stty size | grep 91; do :; done; fg; echo ended$?");
        terminal.shows("47 91");
        terminal.enter("quiet");
        terminal.shows("QUIET");
        terminal.press("C-d");
        terminal.shows("ended0");
        terminal.enter("exit 5");
        terminal.shows("left5");
    }
}

#[test]
fn a_command_is_a_job_of_the_callers_shell() {
    for pipe in ["", "| cat"] {
        let bench = Bench::up(LINE, &[]);
        let terminal = Terminal::open(&bench);
        terminal.enter(&format!("$M exec A -- {SHOUT} {pipe}"));
        terminal.shows("start2");
        terminal.press("C-z");
        terminal.shows("Stopped");
        terminal.enter("PS1='back$? '; fg");
        terminal.enter("quiet");
        terminal.shows("QUIET");
        terminal.press("C-c");
        terminal.shows("back130");
    }
}

#[test]
fn a_capture_is_not_written_to_a_terminal() {
    let bench = Bench::up(LINE, &[]);
    let terminal = Terminal::open(&bench);
    terminal.enter("$M capture A; echo status$?");
    terminal.shows("status2");
}
