//! Writes a layout's motion as an ns-2 movement file that ns-3 plays the same way.
//!
//! ns-3 works out a node's legs in file order, and takes a `setdest` in two dimensions only. It also
//! applies a timed `set` while it reads the file, so a node that jumps is put back at time 0.

use std::io::{self, Write};

use super::{Layout, Path, Point, Waypoint};

/// Writes the file, and returns a warning for each thing that the format cannot hold.
pub fn write_ns2(layout: &Layout, out: &mut impl Write) -> io::Result<Vec<String>> {
    let ids = ids(&layout.names);
    let outlines: Vec<_> = layout
        .paths()
        .map(|path| Outline::of(path, layout))
        .collect();
    for ((id, name), outline) in ids.iter().zip(&*layout.names).zip(&outlines) {
        if let Some(start) = outline.start {
            writeln!(out, "# node {id} is {name}")?;
            for (axis, metres) in axes(start) {
                writeln!(out, "$node_({id}) set {axis} {metres}")?;
            }
        }
    }
    for ((&id, path), outline) in ids.iter().zip(layout.paths()).zip(&outlines) {
        let mut node = Node { id, out: &mut *out };
        if let Some(point) = outline.start.filter(|_| outline.jumps) {
            node.put(Waypoint {
                seconds: 0.0,
                point,
            })?;
        }
        for (from, to) in legs(path) {
            node.leg(from, to)?;
        }
    }
    Ok(warnings(&outlines))
}

/// Nodes called n0, n7 and so on keep those numbers. Otherwise they count from 0.
fn ids(names: &[String]) -> Vec<usize> {
    let number = |name: &String| {
        let id = name.strip_prefix('n')?.parse().ok()?;
        (format!("n{id}") == *name).then_some(id)
    };
    let numbers: Option<_> = names.iter().map(number).collect();
    numbers.unwrap_or_else(|| (0..names.len()).collect())
}

fn axes(point: Point) -> [(&'static str, f64); 3] {
    [("X_", point.x), ("Y_", point.y), ("Z_", point.z)]
}

/// Each waypoint with the one before it. The first comes with itself.
fn legs(path: Path) -> impl Iterator<Item = (Waypoint, Waypoint)> {
    let mut last = None;
    (path.waypoints()).map(move |to| (last.replace(to).unwrap_or(to), to))
}

fn is_jump(from: Waypoint, to: Waypoint) -> bool {
    from.seconds == to.seconds && from.point != to.point
}

/// What must be known of a path before it is written.
#[derive(Default)]
struct Outline {
    start: Option<Point>,
    jumps: bool,
    climbs: bool,
    comes_or_goes: bool,
}

impl Outline {
    fn of(path: Path, layout: &Layout) -> Self {
        let mut outline = Self {
            comes_or_goes: (path.present.as_ref())
                .is_some_and(|present| present.start.as_nanos() > 0 || present.end < layout.end),
            ..Self::default()
        };
        for (from, to) in legs(path) {
            outline.start.get_or_insert(from.point);
            outline.jumps |= is_jump(from, to);
            outline.climbs |= !is_jump(from, to) && from.point.z != to.point.z;
        }
        outline
    }
}

fn warnings(outlines: &[Outline]) -> Vec<String> {
    let count = |lacks: fn(&Outline) -> bool| outlines.iter().filter(|&node| lacks(node)).count();
    let losses = [
        (
            count(|node| node.start.is_none()),
            "have no position and are left out",
        ),
        (
            count(|node| node.climbs),
            "climb or descend, but ns-2 moves nodes level",
        ),
        (
            count(|node| node.comes_or_goes),
            "appear or leave, but ns-2 keeps nodes for the whole run",
        ),
    ];
    let losses = losses.into_iter().filter(|loss| loss.0 > 0);
    let total = outlines.len();
    (losses.map(|(count, loss)| format!("{count} of {total} nodes {loss}"))).collect()
}

struct Node<'a, W> {
    id: usize,
    out: &'a mut W,
}

impl<W: Write> Node<'_, W> {
    fn leg(&mut self, from: Waypoint, to: Waypoint) -> io::Result<()> {
        let metres = (to.point.x - from.point.x).hypot(to.point.y - from.point.y);
        if is_jump(from, to) {
            // In ns-2 only a node at rest jumps cleanly.
            self.head_for(from, 0.0)?;
            self.put(to)
        } else if metres > 0.0 {
            let speed = metres / (to.seconds - from.seconds);
            self.head_for(
                Waypoint {
                    point: to.point,
                    ..from
                },
                speed,
            )
        } else {
            Ok(())
        }
    }

    fn head_for(&mut self, Waypoint { seconds, point }: Waypoint, speed: f64) -> io::Result<()> {
        let (id, Point { x, y, .. }) = (self.id, point);
        writeln!(
            self.out,
            "$ns_ at {seconds} \"$node_({id}) setdest {x} {y} {speed}\""
        )
    }

    fn put(&mut self, Waypoint { seconds, point }: Waypoint) -> io::Result<()> {
        let id = self.id;
        axes(point).into_iter().try_for_each(|(axis, metres)| {
            writeln!(
                self.out,
                "$ns_ at {seconds} \"$node_({id}) set {axis} {metres}\""
            )
        })
    }
}
