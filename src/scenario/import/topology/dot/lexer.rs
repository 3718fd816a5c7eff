//! The tokens of the DOT language.

use std::borrow::Cow;

use crate::scenario::import::Result;
use crate::scenario::import::source::Source;

const KEYWORDS: [&str; 6] = ["strict", "graph", "digraph", "subgraph", "node", "edge"];
const MARKS: [&str; 10] = ["--", "->", "{", "}", "[", "]", "=", ";", ",", ":"];

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    /// A name, number, quoted string or HTML string.
    Id(Cow<'a, str>),
    /// Punctuation, or a keyword in lower case.
    Symbol(&'static str),
    End,
}

pub struct Lexer<'a> {
    source: Source<'a>,
    rest: &'a str,
    pub token: Token<'a>,
    /// The token's part of the text.
    pub at: &'a str,
}

impl<'a> Lexer<'a> {
    pub fn new(source: Source<'a>) -> Result<Self> {
        let mut lexer = Self {
            source,
            rest: source.text,
            token: Token::End,
            at: source.text,
        };
        lexer.advance()?;
        Ok(lexer)
    }

    /// Moves on, and gives the token that was current.
    pub fn advance(&mut self) -> Result<Token<'a>> {
        self.skip_blanks()?;
        let start = self.rest;
        let next = self.scan()?;
        if next != Token::End {
            self.at = &start[..start.len() - self.rest.len()];
        }
        Ok(std::mem::replace(&mut self.token, next))
    }

    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.rest = self.rest.trim_start();
            let length = if self.rest.starts_with('#') || self.rest.starts_with("//") {
                self.rest.find('\n').unwrap_or(self.rest.len())
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                self.closed(comment.find("*/"), "comment")? + 4
            } else {
                return Ok(());
            };
            self.take(length);
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn closed(&self, end: Option<usize>, what: &str) -> Result<usize> {
        end.ok_or_else(|| {
            self.source
                .error(&self.rest[..1], format!("this {what} never ends"))
        })
    }

    fn scan(&mut self) -> Result<Token<'a>> {
        if let Some(mark) = MARKS.into_iter().find(|mark| self.rest.starts_with(mark)) {
            self.take(mark.len());
            return Ok(Token::Symbol(mark));
        }
        match self.rest.chars().next() {
            None => Ok(Token::End),
            Some('"') => self.joined_strings().map(Token::Id),
            Some('<') => self.html().map(|html| Token::Id(html.into())),
            Some(_) => self.word(),
        }
    }

    /// Graphviz would cut `10.0.0.1` into three nodes, which nobody means, so dots stay in a word.
    fn word(&mut self) -> Result<Token<'a>> {
        let is_part = |c: char| {
            c.is_ascii_alphanumeric()
                || matches!(c, '_' | '.')
                || !(c.is_ascii() || c.is_whitespace())
        };
        let is_signed = |rest: &&str| rest.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let unsigned = self
            .rest
            .strip_prefix('-')
            .filter(is_signed)
            .unwrap_or(self.rest);
        let length = self.rest.len() - unsigned.trim_start_matches(is_part).len();
        let word = self.take(length);
        if word.is_empty()
            || (self.rest.starts_with('-') && !MARKS[..2].iter().any(|m| self.rest.starts_with(m)))
        {
            let error = self
                .source
                .error(&self.rest[..1], "DOT has no such character here");
            return Err(error.with_fix("put a name that has it in double quotes"));
        }
        let keyword = KEYWORDS
            .into_iter()
            .find(|key| key.eq_ignore_ascii_case(word));
        Ok(keyword.map_or(Token::Id(word.into()), Token::Symbol))
    }

    /// `"a" + "b"` is `"ab"`.
    fn joined_strings(&mut self) -> Result<Cow<'a, str>> {
        let mut text = self.string()?;
        loop {
            let after_string = self.rest;
            self.skip_blanks()?;
            if !self.rest.starts_with('+') {
                self.rest = after_string;
                return Ok(text);
            }
            let plus = self.take(1);
            self.skip_blanks()?;
            if !self.rest.starts_with('"') {
                return Err(self.source.error(plus, "`+` joins two quoted strings"));
            }
            text.to_mut().push_str(&self.string()?);
        }
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        let mut escaped = false;
        let end = self.rest[1..].bytes().position(|byte| {
            let ends = byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            ends
        });
        let length = self.closed(end, "string")?;
        let inside = &self.take(length + 2)[1..=length];
        Ok(match inside.contains('\\') {
            true => inside.replace("\\\"", "\"").replace("\\\n", "").into(),
            false => inside.into(),
        })
    }

    fn html(&mut self) -> Result<&'a str> {
        let mut depth = 0isize;
        let end = self.rest.bytes().position(|byte| {
            depth += isize::from(byte == b'<') - isize::from(byte == b'>');
            depth == 0
        });
        let end = self.closed(end, "HTML string")?;
        Ok(&self.take(end + 1)[1..end])
    }
}
