//! The placeholders in a process's command and files.

use std::path::Path;

use crate::node::NodeId;
use crate::scenario::names::Names;

/// What the placeholders stand for in one node.
pub struct Template<'a> {
    pub node: NodeId,
    pub names: &'a Names,
    pub directory: &'a Path,
}

impl Template<'_> {
    pub fn command(&self, text: &str) -> Result<String, String> {
        if text.is_empty() || text.contains('\0') {
            return Err("a command cannot be empty or hold a NUL".to_owned());
        }
        let directory = self.directory.to_string_lossy().replace('\'', r"'\''");
        self.fill(text, &format!("'{directory}'"))
    }

    pub fn file(&self, text: &str) -> Result<String, String> {
        self.fill(text, &self.directory.to_string_lossy())
    }

    /// Other braces, such as the shell's `${x}`, awk's and BIRD's, stay as they are.
    fn fill(&self, text: &str, directory: &str) -> Result<String, String> {
        let name = self.names.name(self.node);
        let mut parts = text.split('{');
        let mut filled = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let placeholder = part.split_once('}').filter(|_| !filled.ends_with('$'));
            let (inside, after) = placeholder.unwrap_or(("", part));
            let value = match inside.split_once(':').unwrap_or((inside, name)) {
                _ if inside == "node" => name.to_owned(),
                _ if inside == "dir" => directory.to_owned(),
                ("ip", of) => self.names.find(of)?.ipv4().to_string(),
                ("ip6", of) => self.names.find(of)?.ipv6().to_string(),
                _ => {
                    filled.extend(["{", part]);
                    continue;
                }
            };
            filled.extend([&value, after]);
        }
        Ok(filled)
    }
}

/// Puts `{dir}/` before each unquoted path that starts with `../` and leads somewhere from the
/// scenario's folder. A node's working folder shows only what is inside that folder.
pub fn anchor_outer_paths(command: &str, exists: impl Fn(&str) -> bool) -> String {
    let ends_word = |c: char| c.is_whitespace() || ";&|<>()=".contains(c);
    let (mut anchored, mut quote, mut starts_word) = (String::new(), None, true);
    for (at, c) in command.char_indices() {
        let rest = &command[at..];
        if starts_word
            && rest.starts_with("../")
            && rest.split(ends_word).next().is_some_and(&exists)
        {
            anchored.push_str("{dir}/");
        }
        match (quote, c) {
            (None, '\'' | '"') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            _ => {}
        }
        starts_word = quote.is_none() && ends_word(c);
        anchored.push(c);
    }
    anchored
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_are_filled_and_other_braces_kept() {
        let template = Template {
            node: NodeId(0),
            names: &Names::of(&["A", "F"].map(String::from)),
            directory: Path::new("/it's"),
        };
        let filled = |text| template.command(text);
        assert_eq!(
            filled("{node} {ip} {ip:F} {ip6:F} {dir}/x").unwrap(),
            r"A 10.0.0.1 10.0.0.2 fd00::2 '/it'\''s'/x"
        );
        assert_eq!(
            filled("${node} awk '{print $1}' {{node}} {").unwrap(),
            "${node} awk '{print $1}' {A} {"
        );
        assert!(filled("ping {ip:G}").unwrap_err().contains("no node `G`"));
        assert_eq!(
            template.file("ipv4 { x {dir}; }").unwrap(),
            "ipv4 { x /it's; }"
        );
    }

    #[test]
    fn only_unquoted_outer_paths_that_exist_are_anchored() {
        let anchored = anchor_outer_paths("../d -c=../d;'a ../d' x/../d ../new", |it| it == "../d");
        assert_eq!(anchored, "{dir}/../d -c={dir}/../d;'a ../d' x/../d ../new");
    }
}
