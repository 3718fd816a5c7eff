//! Graphviz DOT. `--` links both ways and `->` one way, unless `dir` says otherwise.
//!
//! Of the attributes, only a node's `label` and `pos` and an arrow's `dir` count.

mod lexer;

use std::borrow::Cow;

use indexmap::IndexSet;

use super::graph::{Graph, Location, short_label};
use crate::input::InputError;
use crate::mobility::Point;
use crate::scenario::import::limits::NESTING;
use crate::scenario::import::source::{Kind, Source};
use crate::scenario::import::{Network, Result};
use lexer::{Lexer, Token};

/// Whether the text starts `[strict] graph|digraph [NAME] {`.
pub fn is_dot(source: Source) -> bool {
    Parser::new(source).is_ok_and(|mut parser| {
        parser.heading().is_ok() && parser.lexer.token == Token::Symbol("{")
    })
}

pub fn read(source: Source) -> Result<Network> {
    let mut parser = Parser::new(source)?;
    loop {
        parser.heading()?;
        parser.block(Scope::default())?;
        parser.eat(";")?;
        if parser.lexer.token == Token::End {
            return parser.graph.finish();
        }
        parser
            .graph
            .notes
            .count("further graphs merged into the first");
    }
}

type Nodes = IndexSet<usize>;

#[derive(Clone, Copy, Default, PartialEq)]
enum Direction {
    #[default]
    Forward,
    Back,
    Both,
}

/// What a subgraph inherits.
#[derive(Clone, Copy, Default)]
struct Scope {
    depth: usize,
    direction: Direction,
}

#[derive(Default)]
struct Attributes<'a> {
    label: Option<Cow<'a, str>>,
    /// With its place, and not yet a point: an edge's `pos` is a spline.
    pos: Option<(Cow<'a, str>, &'a str)>,
    direction: Option<Direction>,
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    graph: Graph<'a>,
    /// `--` or `->`, as the heading says.
    edge_mark: &'static str,
}

impl<'a> Parser<'a> {
    fn new(source: Source<'a>) -> Result<Self> {
        Ok(Self {
            lexer: Lexer::new(source)?,
            graph: Graph::new(source),
            edge_mark: "--",
        })
    }

    fn is_at(&self, symbol: &'static str) -> bool {
        self.lexer.token == Token::Symbol(symbol)
    }

    fn eat(&mut self, symbol: &'static str) -> Result<bool> {
        let found = self.is_at(symbol);
        if found {
            self.lexer.advance()?;
        }
        Ok(found)
    }

    fn expected(&self, what: &str) -> InputError {
        let cause = match self.lexer.token {
            Token::End => format!("the file ends where {what} should follow"),
            _ => format!("{what} should be here"),
        };
        self.graph.source.error(self.lexer.at, cause)
    }

    fn expect(&mut self, symbol: &'static str) -> Result<()> {
        match self.eat(symbol)? {
            true => Ok(()),
            false => Err(self.expected(&format!("`{symbol}`"))),
        }
    }

    /// With its place in the text.
    fn id(&mut self) -> Result<(Cow<'a, str>, &'a str)> {
        let Token::Id(id) = &mut self.lexer.token else {
            return Err(self.expected("a name"));
        };
        let id = (std::mem::take(id), self.lexer.at);
        self.lexer.advance()?;
        Ok(id)
    }

    fn skip_name(&mut self) -> Result<()> {
        if matches!(self.lexer.token, Token::Id(_)) {
            self.lexer.advance()?;
        }
        Ok(())
    }

    fn heading(&mut self) -> Result<()> {
        self.eat("strict")?;
        self.edge_mark = if self.eat("digraph")? {
            "->"
        } else {
            self.expect("graph").map(|()| "--")?
        };
        self.skip_name()
    }

    /// `{ ... }`, and the nodes named in it.
    fn block(&mut self, mut scope: Scope) -> Result<Nodes> {
        scope.depth += 1;
        NESTING.check(scope.depth, self.graph.source, self.lexer.at)?;
        self.expect("{")?;
        let mut nodes = Nodes::new();
        while !self.eat("}")? {
            if self.lexer.token == Token::End {
                return Err(self.expected("`}`"));
            }
            if !self.eat(";")? {
                self.statement(&mut scope, &mut nodes)?;
            }
        }
        Ok(nodes)
    }

    fn statement(&mut self, scope: &mut Scope, nodes: &mut Nodes) -> Result<()> {
        if self.eat("edge")? {
            scope.direction = self.attributes()?.direction.unwrap_or(scope.direction);
            return Ok(());
        }
        if self.eat("node")? || self.eat("graph")? {
            return self.attributes().map(drop);
        }
        let is_subgraph = self.is_at("{") || self.is_at("subgraph");
        let first = if is_subgraph {
            self.operand(*scope)?
        } else {
            let id = self.id()?;
            if self.eat("=")? {
                return self.id().map(drop);
            }
            self.node_list(id)?
        };
        nodes.extend(&first);
        if self.is_at("--") || self.is_at("->") {
            return self.edges(first, *scope, nodes);
        }
        let attributes = self.attributes()?;
        if is_subgraph {
            Ok(())
        } else {
            self.describe(&first, &attributes)
        }
    }

    fn operand(&mut self, scope: Scope) -> Result<Nodes> {
        if self.eat("subgraph")? {
            self.skip_name()?;
        } else if !self.is_at("{") {
            let id = self.id()?;
            return self.node_list(id);
        }
        self.block(scope)
    }

    /// `a:port, b, ...`, of which the first id has been read.
    fn node_list(&mut self, (mut id, mut at): (Cow<'a, str>, &'a str)) -> Result<Nodes> {
        let mut nodes = Nodes::new();
        loop {
            nodes.insert(self.graph.node(&id, at)?);
            while self.eat(":")? {
                self.id()?;
            }
            if !self.eat(",")? {
                return Ok(nodes);
            }
            (id, at) = self.id()?;
        }
    }

    /// `a -- b -- {c d}`. The links are counted before any is made, since sets multiply.
    fn edges(&mut self, first: Nodes, scope: Scope, nodes: &mut Nodes) -> Result<()> {
        let at = self.lexer.at;
        let (mut count, mut last_size) = (0usize, first.len());
        let mut chain = vec![Vec::from_iter(first)];
        while self.is_at("--") || self.is_at("->") {
            self.expect(self.edge_mark).map_err(|error| {
                error.with_fix("a `graph` has `--` between nodes, and a `digraph` has `->`")
            })?;
            let next = self.operand(scope)?;
            count += last_size.max(1) * next.len().max(1);
            self.graph.check_room(count, at)?;
            last_size = next.len();
            nodes.extend(&next);
            chain.push(Vec::from_iter(next));
        }
        let drawn = self.attributes()?.direction.unwrap_or(scope.direction);
        let direction = if self.edge_mark == "--" {
            Direction::Both
        } else {
            drawn
        };
        for step in chain.windows(2) {
            for (a, b) in step[0]
                .iter()
                .flat_map(|&a| step[1].iter().map(move |&b| (a, b)))
            {
                let ends = if direction == Direction::Back {
                    (b, a)
                } else {
                    (a, b)
                };
                self.graph
                    .plain_link(ends, direction == Direction::Both, at)?;
            }
        }
        Ok(())
    }

    fn attributes(&mut self) -> Result<Attributes<'a>> {
        let mut attributes = Attributes::default();
        while self.eat("[")? {
            while !self.eat("]")? {
                let (key, _) = self.id()?;
                if self.eat("=")? {
                    let value = self.id()?;
                    if !attributes.set(&key, value) {
                        self.graph.notes.count("attributes ignored");
                    }
                }
                let _separated = self.eat(",")? || self.eat(";")?;
            }
        }
        Ok(attributes)
    }

    fn describe(&mut self, nodes: &Nodes, attributes: &Attributes) -> Result<()> {
        let pos = attributes.pos.as_ref().filter(|(text, _)| !text.is_empty());
        let point = pos.map(|(text, at)| point(text).map_err(|e| self.graph.source.error(at, e)));
        let location = point.transpose()?.map(Location::Metres);
        // `\N` stands for the node's name.
        let label = attributes.label.as_deref().filter(|label| *label != "\\N");
        for &node in nodes {
            let details = &mut self.graph.details[node];
            details.location = location.or(details.location);
            details.label = label.map(short_label).or(details.label.take());
        }
        Ok(())
    }
}

impl<'a> Attributes<'a> {
    /// Whether the attribute is one that counts.
    fn set(&mut self, key: &str, (value, at): (Cow<'a, str>, &'a str)) -> bool {
        match (key, &*value) {
            ("label", _) => self.label = Some(value),
            ("pos", _) => self.pos = Some((value, at)),
            ("dir", "forward") => self.direction = Some(Direction::Forward),
            ("dir", "back") => self.direction = Some(Direction::Back),
            ("dir", "both" | "none") => self.direction = Some(Direction::Both),
            _ => return false,
        }
        true
    }
}

/// `x,y` or `x,y,z`, with a `!` if it is pinned.
fn point(text: &str) -> std::result::Result<Point, String> {
    let axes = text.trim().trim_end_matches('!').splitn(4, ',');
    let axes = axes.map(|axis| Kind::Coordinate.parse(axis.trim()));
    match axes.collect::<std::result::Result<Vec<_>, _>>()?[..] {
        [x, y] => Ok(Point { x, y, z: 0.0 }),
        [x, y, z] => Ok(Point { x, y, z }),
        _ => Err("a node's `pos` is `x,y` or `x,y,z`".to_owned()),
    }
}
