//! The Tcl statements that a movement file may hold. They are matched, never evaluated.

use crate::scenario::import::Result;
use crate::scenario::import::source::{Kind, Source};

const GRAMMAR: &str = "a line is `$node_(ID) set X_ METRES` or \
                       `$ns_ at TIME \"$node_(ID) setdest X Y SPEED\"`; Tcl is not run";
/// What scripts tell a node besides where to go.
const OTHER_METHODS: [&str; 10] = [
    "random-motion",
    "reset",
    "start",
    "stop",
    "color",
    "label",
    "label-color",
    "add-mark",
    "delete-mark",
    "radius",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// The axis, from 0 for x, and its value.
    Set(u8, f64),
    /// With four numbers, `third` is an altitude or the speed, and `last` the speed or a status.
    Head {
        x: f64,
        y: f64,
        third: Option<f64>,
        last: f64,
    },
    /// From SUMO's activity file.
    Appear,
    Leave,
}

pub enum Statement<'a> {
    Node {
        id: &'a str,
        seconds: Option<f64>,
        action: Action,
    },
    /// Says nothing about motion; what the summary calls its kind.
    Ignored(&'static str),
}

const GOD: Statement = Statement::Ignored("`$god_` lines ignored");
const OTHER: Statement = Statement::Ignored("Tcl lines that move nothing ignored");

pub fn parse<'a>(source: Source, line: &'a str) -> Result<Statement<'a>> {
    let line = line.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
    if let Some((_, second)) = line.split_once(';').filter(|(_, rest)| rest.contains('$')) {
        return Err(source.error(second, "a line may hold only one command"));
    }
    let (object, rest) = first_word(line);
    match first_word(rest) {
        ("at", rest) if object.starts_with('$') => {
            let (time, script) = first_word(rest);
            let seconds = source.number(time, Kind::Time)?;
            command(source, script_of(source, script)?, Some(seconds))
        }
        _ => command(source, line, None),
    }
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let (word, rest) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
    (word, rest.trim_start())
}

fn script_of<'a>(source: Source, script: &'a str) -> Result<&'a str> {
    let inside = |open, close| script.strip_prefix(open)?.strip_suffix(close);
    let inside = inside('"', '"').or_else(|| inside('{', '}'));
    let inside = inside.ok_or_else(|| {
        let cause = "the command after the time lacks its opening or closing quote";
        source.error(script, cause).with_fix(GRAMMAR)
    })?;
    Ok(inside.trim().trim_end_matches(';'))
}

fn command<'a>(source: Source, text: &'a str, seconds: Option<f64>) -> Result<Statement<'a>> {
    let (object, rest) = first_word(text.trim_start_matches('\\'));
    let (method, arguments) = first_word(rest);
    let id = object.strip_suffix(')').and_then(|o| o.split_once('('));
    let id = id.filter(|_| object.starts_with('$')).map(|(_, id)| id);
    let (id, action) = match (object, id, method) {
        (_, _, "set-dist") | ("set", _, "god_") => return Ok(GOD),
        (_, Some(id), _) if id.contains(['$', '[']) => {
            let cause = "a node's id is a Tcl expression, and Tcl is not run";
            return Err(source.error(id, cause));
        }
        (_, Some(id), "set") => (id, set(source, arguments)?),
        (_, Some(id), "setdest") => (id, head(source, arguments)?),
        (_, Some(id), "start") if object.starts_with("$g(") => (id, Action::Appear),
        (_, Some(id), "stop") if object.starts_with("$g(") => (id, Action::Leave),
        (_, Some(_), _) if OTHER_METHODS.contains(&method) => return Ok(OTHER),
        _ if moves_nothing(object, method) => return Ok(OTHER),
        _ => {
            let cause = "this is no ns-2 movement command";
            return Err(source.error(text, cause).with_fix(GRAMMAR));
        }
    };
    Ok(Statement::Node {
        id,
        seconds,
        action,
    })
}

/// Settings such as `set val(nn) 50`, and the routing agents of BonnMotion's DisasterArea model.
fn moves_nothing(object: &str, method: &str) -> bool {
    let setting = object == "set" && !method.is_empty() && !matches!(method, "X_" | "Y_" | "Z_");
    setting || object.starts_with("$RoutingAgent") || method == "initial_node_pos"
}

fn set(source: Source, arguments: &str) -> Result<Action> {
    let (variable, value) = first_word(arguments);
    let axis = match variable {
        "X_" => 0,
        "Y_" => 1,
        "Z_" => 2,
        _ => return Err(source.error(variable, "only `X_`, `Y_` and `Z_` can be set")),
    };
    Ok(Action::Set(axis, source.number(value, Kind::Coordinate)?))
}

fn head(source: Source, arguments: &str) -> Result<Action> {
    let mut words = arguments.split_whitespace();
    let (x, y, third, last) = match std::array::from_fn(|_| words.next()) {
        [Some(x), Some(y), Some(last), None, None] => (x, y, None, last),
        [Some(x), Some(y), third, Some(last), None] => (x, y, third, last),
        _ => {
            let cause = "`setdest` takes X, Y and a speed, or X, Y, Z and a speed";
            return Err(source.error(arguments, cause));
        }
    };
    let coordinate = |word| source.number(word, Kind::Coordinate);
    Ok(Action::Head {
        x: coordinate(x)?,
        y: coordinate(y)?,
        third: third.map(coordinate).transpose()?,
        last: source.number(last, Kind::Speed)?,
    })
}
