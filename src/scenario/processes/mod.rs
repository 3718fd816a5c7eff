//! `[[process]]`: users' own programs, their files, and the order in which they start.

mod template;

use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::template::{Template, anchor_outer_paths};
use super::names::{Names, table_name};
use super::reader::{Reader, Result, moment};
use super::value::{At, Word, Words};
use super::{Exit, NodeFile, Pattern, Process};
use crate::input::{self, quoted, suggest};
use crate::node::NodeId;
use crate::units::Time;

/// Of all commands and files together, once they are written out for each node.
const MAX_WRITTEN_BYTES: usize = 256 << 20;
const MAX_TEMPLATE_BYTES: u64 = 1 << 20;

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
    /// It also waits until these processes are ready in all their nodes.
    after: Option<Words>,
    /// It is ready when a line of its output matches this regular expression; by default, when it exits with status 0.
    ready: Option<Word>,
    /// How it must end: "running" (the default: not before the run does), a status such as 0, or "any".
    exit: Option<Word>,
    /// Files to write into each node's working folder, with the command's placeholders filled in.
    templates: Option<Words>,
    /// The same, given here: each file's name and its text.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schemars(with = "std::collections::BTreeMap<String, Word>")]
    files: IndexMap<String, Word>,
}

pub fn resolve(
    tables: &mut [At<ProcessTable>],
    reader: &mut Reader,
    names: &Names,
    directory: &Path,
    end: Time,
) -> Result<Vec<Process>> {
    let (mut processes, mut taken, mut room) = (Vec::new(), IndexSet::new(), MAX_WRITTEN_BYTES);
    for table in tables.iter_mut() {
        let name = table_name(reader, &mut table.name, "process", &mut taken)?;
        let nodes = names.select(reader, table.on.get_or_insert_with(|| "all".into()))?;
        table.read_templates(reader)?;
        room = table.fit_into(room, nodes.len(), reader)?;
        let template = |&node: &NodeId| Template {
            node,
            names,
            directory,
        };
        processes.push(Process {
            name,
            commands: table.commands(reader, directory, nodes.iter().map(template))?,
            files: table.files(reader, nodes.iter().map(template))?,
            start: reader.get(&mut table.start, "0s", |text| parse_start(text, end))?,
            after: Vec::new(),
            ready: reader.optional(&table.ready, Pattern::new)?,
            exit: reader.get(&mut table.exit, "running", parse_exit)?,
        });
    }
    for (index, table) in tables.iter().enumerate() {
        for word in table.after.iter().flat_map(Words::items) {
            let first =
                reader.parse(&word, |name| prerequisite(name, index, &taken, &processes))?;
            processes[index].after.push(first);
        }
    }
    Ok(processes)
}

impl ProcessTable {
    /// Moves each template's text into `files`, where the saved scenario keeps it.
    fn read_templates(&mut self, reader: &Reader) -> Result<()> {
        for word in self.templates.take().iter().flat_map(Words::items) {
            let path = reader.locate(&word)?;
            let text = input::read(&path, MAX_TEMPLATE_BYTES)?.replace("\r\n", "\n");
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if self
                .files
                .insert(name.to_string(), word.word(&text))
                .is_some()
            {
                let cause = format!("the process has two files called {}", quoted(&name));
                return Err(reader.error(&word, cause));
            }
        }
        Ok(())
    }

    /// The bytes that are left of `room` once it is written out for this many nodes.
    fn fit_into(&self, room: usize, nodes: usize, reader: &Reader) -> Result<usize> {
        let texts = self.files.values().chain([&self.run]);
        let each: usize = texts.map(|text| text.0.len() + size_of::<NodeFile>()).sum();
        room.checked_sub(each.saturating_mul(nodes)).ok_or_else(|| {
            let limit = MAX_WRITTEN_BYTES >> 20;
            let cause = format!("the commands and files are past the limit of {limit} MiB");
            reader.error(&self.run, cause)
        })
    }

    fn commands<'a>(
        &self,
        reader: &Reader,
        directory: &Path,
        templates: impl Iterator<Item = Template<'a>>,
    ) -> Result<Vec<(NodeId, String)>> {
        let text = anchor_outer_paths(self.run.text(), |path| directory.join(path).exists());
        let command =
            |each: Template| Ok((each.node, reader.parse(&self.run, |_| each.command(&text))?));
        templates.map(command).collect()
    }

    fn files<'a>(
        &self,
        reader: &Reader,
        templates: impl Iterator<Item = Template<'a>>,
    ) -> Result<Vec<NodeFile>> {
        let mut files = Vec::new();
        for template in templates {
            for (name, text) in &self.files {
                files.push(NodeFile {
                    node: template.node,
                    name: reader.parse(text, |_| check_file_name(name))?,
                    text: reader.parse(text, |_| template.file(&text.0))?,
                });
            }
        }
        Ok(files)
    }
}

fn check_file_name(name: &str) -> std::result::Result<String, String> {
    match Path::new(name).file_name() == Some(name.as_ref()) && !name.contains('\0') {
        true => Ok(name.to_owned()),
        false => Err(format!(
            "{} is not a file's name with no folder",
            quoted(name)
        )),
    }
}

/// The place of the process `name`, for which the one at `waiter` is to wait.
fn prerequisite(
    name: &str,
    waiter: usize,
    names: &IndexSet<String>,
    processes: &[Process],
) -> std::result::Result<usize, String> {
    let shown = quoted(name);
    let Some(first) = names.get_index_of(name) else {
        let advice = suggest(name, names.iter().map(String::as_str));
        return Err(format!("there is no process {shown}; {advice}"));
    };
    let Process { ready, exit, .. } = &processes[first];
    if waits_for(first, waiter, processes) {
        let waiter = quoted(&names[waiter]);
        Err(format!(
            "{shown} cannot be ready before {waiter}, so neither would ever start"
        ))
    } else if ready.is_none() && !matches!(exit, Exit::Status(0) | Exit::Any) {
        Err(format!(
            "nothing says when {shown} is ready; give it `ready` with words from its output, or `exit = 0`"
        ))
    } else {
        Ok(first)
    }
}

/// Whether the process at `waiter` is the one at `awaited`, or comes after it by any chain.
fn waits_for(waiter: usize, awaited: usize, processes: &[Process]) -> bool {
    let (mut chain, mut next) = (IndexSet::from([waiter]), 0);
    while let Some(&index) = chain.get_index(next) {
        chain.extend(&processes[index].after);
        next += 1;
    }
    chain.contains(&awaited)
}

fn parse_start(text: &str, end: Time) -> std::result::Result<Time, String> {
    match moment(text).map_err(|error| error.to_string())? {
        start if start >= end => Err(format!(
            "the process would start at {start}, but the run ends at {end}"
        )),
        start => Ok(start),
    }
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
