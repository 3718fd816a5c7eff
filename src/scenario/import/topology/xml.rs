//! XML within limits, and elements that can place an error.

use std::fmt::Display;

use roxmltree::{Document, Node, ParsingOptions};

use crate::input::{InputError, Place};
use crate::scenario::import::Result;
use crate::scenario::import::limits::{Limit, NESTING};
use crate::scenario::import::source::{Kind, Source};

const PARTS: Limit = Limit::of(4_000_000, "XML elements and attributes");
const ATTRIBUTES: Limit = Limit::of(200, "attributes of one element");
const NAMESPACES: Limit = Limit::of(10_000, "namespace declarations");

pub fn parse(source: Source<'_>) -> Result<Document<'_>> {
    check_size(source)?;
    let options = ParsingOptions {
        allow_dtd: true,
        ..ParsingOptions::default()
    };
    // XML allows nothing before its declaration, but people leave blank lines there.
    let text = source.text.trim_start();
    Document::parse_with_options(text, options).map_err(|error| {
        use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
        let line = match error {
            UnclosedRootNode | UnexpectedEndOfStream => source.text.lines().count(),
            _ => {
                source.text[..source.text.len() - text.len()]
                    .matches('\n')
                    .count()
                    + error.pos().row as usize
            }
        };
        Place::line(source.path, line).error(format!("this is not well-formed XML: {error}"))
    })
}

/// Walks the tags without building anything, since the parser recurses and keeps all it meets.
fn check_size(source: Source) -> Result<()> {
    let (mut depth, mut parts, mut namespaces) = (0usize, 0, 0);
    let mut rest = source.text;
    while let Some(start) = rest.find('<') {
        let (tag, attributes) = first_tag(&rest[start..]);
        rest = &rest[start + tag.len()..];
        match tag.as_bytes().get(1) {
            Some(b'!') if tag.starts_with("<!ENTITY") => {
                let cause = "the file declares an XML entity, and the limit on those is 0";
                return Err(source.error(tag, cause).with_fix("remove the `<!DOCTYPE>`"));
            }
            Some(b'/') => depth = depth.saturating_sub(1),
            Some(b'!' | b'?') => parts += 1,
            _ => {
                depth += usize::from(!tag.ends_with("/>"));
                parts += 1 + attributes;
                namespaces += tag.matches("xmlns").count();
            }
        }
        NESTING.check(depth, source, tag)?;
        ATTRIBUTES.check(attributes, source, tag)?;
        PARTS.check(parts, source, tag)?;
        NAMESPACES.check(namespaces, source, tag)?;
    }
    Ok(())
}

/// The markup that `text` starts with, and how many quoted values it has.
fn first_tag(text: &str) -> (&str, usize) {
    for (open, close) in [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")] {
        if let Some(inside) = text.strip_prefix(open) {
            let end = inside.find(close).map(|at| open.len() + at + close.len());
            return (&text[..end.unwrap_or(text.len())], 0);
        }
    }
    // The parser skips these to the next `>`, whatever quotes they have.
    let ignores_quotes = text.starts_with("<!") && !text.starts_with("<!DOCTYPE");
    let (mut quote, mut values) = (None, 0);
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match (quote, byte) {
            (None, b'>') => return (&text[..=at], values),
            (None, b'[') if text.starts_with("<!DOCTYPE") => return (&text[..=at], values),
            (None, b'"' | b'\'') if !ignores_quotes => (quote, values) = (Some(byte), values + 1),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    (text, values)
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    node: Node<'a, 'a>,
    pub source: Source<'a>,
}

impl<'a> Element<'a> {
    pub fn root(document: &'a Document<'a>, source: Source<'a>) -> Self {
        let node = document.root_element();
        Self { node, source }
    }

    /// Without its namespace.
    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// Its part of the file's text.
    pub fn markup(self) -> &'a str {
        &self.node.document().input_text()[self.node.range()]
    }

    pub fn error(self, cause: impl Display) -> InputError {
        self.source.error(self.markup(), cause)
    }

    pub fn parent(self) -> Option<Self> {
        self.node.parent_element().map(|node| Self { node, ..self })
    }

    pub fn children(self, name: &'a str) -> impl Iterator<Item = Self> + Clone {
        self.named(self.node.children(), name)
    }

    pub fn descendants(self, name: &'a str) -> impl Iterator<Item = Self> + Clone {
        self.named(self.node.descendants(), name)
    }

    fn named(
        self,
        nodes: impl Iterator<Item = Node<'a, 'a>> + Clone,
        name: &'a str,
    ) -> impl Iterator<Item = Self> + Clone {
        let elements = nodes.map(move |node| Self { node, ..self });
        elements.filter(move |element| element.name() == name)
    }

    /// Trimmed; `None` for none.
    pub fn text(self) -> Option<&'a str> {
        self.node
            .text()
            .map(str::trim)
            .filter(|text| !text.is_empty())
    }

    /// Trimmed; `None` for one that is missing or empty.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        let value = self.node.attribute(name).map(str::trim);
        value.filter(|value| !value.is_empty())
    }

    pub fn required(self, name: &str) -> Result<&'a str> {
        let lack = || self.error(format!("this `<{}>` has no `{name}`", self.name()));
        self.attribute(name).ok_or_else(lack)
    }

    /// The value of an attribute, if it is there.
    pub fn number(self, name: &str, kind: Kind) -> Result<Option<f64>> {
        let value = self.attribute(name).map(|word| kind.parse(word));
        value.transpose().map_err(|cause| self.error(cause))
    }
}
