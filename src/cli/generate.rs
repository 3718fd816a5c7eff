//! Files for shells, `man`, editors and Wireshark.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Cli, Failure, Status, output};
use crate::scenario;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the man page
    Man,
    /// Print the JSON Schema of a scenario file, for editors
    Schema,
    /// Print the Wireshark dissector for the formats that Wireshark lacks
    Dissector,
}

pub fn run(command: &Command) -> Result<Status, Failure> {
    match *command {
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "manetlab", &mut script);
            output::stream(|out| out.write_all(&script))?;
        }
        Command::Man => output::stream(man_page)?,
        Command::Dissector => output::print(include_str!("../../wireshark/manetlab.lua"))?,
        Command::Schema => output::print_json(&scenario::schema())?,
    }
    Ok(Status::Pass)
}

/// One page, with a section for each command.
fn man_page(out: &mut dyn std::io::Write) -> std::io::Result<()> {
    let mut program = Cli::command().disable_help_subcommand(true);
    program.build();
    let page = Man::new(program.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    for command in program.get_subcommands() {
        let (part, mut text) = (Man::new(command.clone()), Vec::new());
        part.render_synopsis_section(&mut text)?;
        part.render_description_section(&mut text)?;
        part.render_options_section(&mut text)?;
        writeln!(
            out,
            ".SH \"MANETLAB {}\"",
            command.get_name().to_uppercase()
        )?;
        for line in String::from_utf8_lossy(&text).lines() {
            writeln!(
                out,
                "{}",
                if line.starts_with(".SH") { ".PP" } else { line }
            )?;
        }
    }
    writeln!(out, ".SH \"EXIT STATUS\"\n.nf")?;
    super::STATUSES
        .lines()
        .skip(1)
        .try_for_each(|line| writeln!(out, "{line}"))
}
