//! `[[process]]`: users' own programs, and the placeholders in their commands.

use std::path::Path;

use indexmap::IndexSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::names::{Names, table_name};
use super::reader::{Reader, Result, moment};
use super::value::{At, Word, Words};
use super::{Exit, Process};
use crate::input::quoted;
use crate::node::NodeId;
use crate::units::Time;

/// Of all commands together, once they are written out for each node.
const MAX_COMMAND_BYTES: usize = 256 << 20;

/// Any program, run through `sh -c`.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ProcessTable {
    /// What results and logs call it.
    name: Option<Word>,
    /// A node, a list, or "all" (the default).
    on: Option<Words>,
    /// The command. {node} is this node's name, {ip} its address, and {ip:F} that of F.
    run: Word,
    /// "0s" by default.
    start: Option<Word>,
    /// How it must end: "running" (the default: not before the run does), a status such as 0, or "any".
    exit: Option<Word>,
}

pub fn resolve(
    tables: &mut [At<ProcessTable>],
    reader: &mut Reader,
    names: &Names,
    directory: &Path,
    end: Time,
) -> Result<Vec<Process>> {
    let (mut processes, mut taken, mut bytes) = (Vec::new(), IndexSet::new(), 0);
    for table in tables {
        let name = table_name(reader, &mut table.name, "process", &mut taken)?;
        let nodes = names.select(reader, table.on.get_or_insert_with(|| "all".into()))?;
        bytes += nodes.len() * (table.run.text().len() + size_of::<String>());
        if bytes > MAX_COMMAND_BYTES {
            return Err(reader.error(
                &table.run,
                format!(
                    "the commands are past the limit of {} MiB",
                    MAX_COMMAND_BYTES >> 20
                ),
            ));
        }
        let command = |node| {
            Ok((
                node,
                reader.parse(&table.run, |text| command(text, node, names, directory))?,
            ))
        };
        let commands = nodes.into_iter().map(command).collect::<Result<_>>()?;
        let start = reader.get(&mut table.start, "0s", |text| match moment(text) {
            Ok(start) if start >= end => Err(format!(
                "the process would start at {start}, but the run ends at {end}"
            )),
            start => start.map_err(|error| error.to_string()),
        })?;
        processes.push(Process {
            name,
            commands,
            start,
            exit: reader.get(&mut table.exit, "running", parse_exit)?,
        });
    }
    Ok(processes)
}

fn parse_exit(text: &str) -> std::result::Result<Exit, String> {
    match (&*text.to_lowercase(), text.parse::<u8>()) {
        ("running", _) => Ok(Exit::Running),
        ("any", _) => Ok(Exit::Any),
        (_, Ok(status)) => Ok(Exit::Status(status.into())),
        _ => Err(format!(
            "{} is not \"running\", \"any\" or a status from 0 to 255",
            quoted(text)
        )),
    }
}

/// Fills in the placeholders. Other braces, such as the shell's `${x}` and awk's, stay as they are.
fn command(
    template: &str,
    node: NodeId,
    names: &Names,
    directory: &Path,
) -> std::result::Result<String, String> {
    if template.is_empty() || template.contains('\0') {
        return Err("a command cannot be empty or hold a NUL".to_owned());
    }
    let mut parts = template.split('{');
    let mut command = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (inside, after) = part
            .split_once('}')
            .filter(|_| !command.ends_with('$'))
            .unwrap_or(("", part));
        let value = match inside.split_once(':').unwrap_or((inside, names.name(node))) {
            _ if inside == "node" => names.name(node).to_owned(),
            _ if inside == "dir" => {
                format!("'{}'", directory.to_string_lossy().replace('\'', r"'\''"))
            }
            ("ip", of) => names.find(of)?.ipv4().to_string(),
            ("ip6", of) => names.find(of)?.ipv6().to_string(),
            _ => {
                command.extend(["{", part]);
                continue;
            }
        };
        command.extend([&value, after]);
    }
    Ok(command)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_are_filled_and_other_braces_kept() {
        let names = Names::of(&["A", "F"].map(String::from));
        let filled = |text| command(text, NodeId(0), &names, Path::new("/it's"));
        assert_eq!(
            filled("{node} {ip} {ip:F} {ip6:F} {dir}/x").unwrap(),
            r"A 10.0.0.1 10.0.0.2 fd00::2 '/it'\''s'/x"
        );
        assert_eq!(
            filled("${node} awk '{print $1}' {{node}} {").unwrap(),
            "${node} awk '{print $1}' {A} {"
        );
        assert!(filled("ping {ip:G}").unwrap_err().contains("no node `G`"));
    }
}
