//! The keys that name other tools' files: `topology.file`, and `mobility.trace` with its options.

use std::ops::Range;

use super::import::{self, Contacts, Network, TraceOptions};
use super::mobility::MobilityTable;
use super::names::check_name;
use super::network::NetworkDraft;
use super::reader::{Reader, Result, number, whole};
use super::value::Word;
use crate::input::quoted;
use crate::medium::{Profile, Shape};
use crate::units::{self, Time};

/// What imported files leave for the tables that are resolved after them.
#[derive(Default)]
pub struct Imported {
    canvas_scale: Option<f64>,
    profile: Option<Profile>,
    /// Which of the draft's shapes came from files.
    shapes: Vec<Range<usize>>,
}

impl Imported {
    /// The profile of links that have none of their own: the scenario's, or else the file's. What a
    /// file says about a single link is laid over it, so that a lossy link keeps the common delay.
    pub fn settle(&mut self, chosen: Option<Profile>, shapes: &mut [(Time, Shape)]) -> Profile {
        let common = chosen.or(self.profile.take()).unwrap_or_default();
        for index in self.shapes.drain(..).flatten() {
            let own = &mut shapes[index].1.profile;
            *own = laid_over(own, &common);
        }
        common
    }
}

fn laid_over(own: &Profile, common: &Profile) -> Profile {
    let mut profile = common.clone();
    if !(own.delay + own.jitter).is_zero() {
        (profile.delay, profile.jitter) = (own.delay, own.jitter);
        profile.distribution = own.distribution;
    }
    if own.duplicate.share > 0.0 {
        profile.duplicate = own.duplicate;
    }
    profile.loss = own.loss.or(common.loss);
    profile.rate = own.rate.or(common.rate);
    profile
}

pub fn resolve_topology(
    reader: &mut Reader,
    file: &mut Word,
    network: &mut NetworkDraft,
) -> Result<()> {
    let mut imported = import::read_topology(&reader.locate(file)?, network.end)?;
    network.imported.canvas_scale = imported.canvas_scale;
    network.imported.profile = imported.profile.take();
    merge(reader, file, "topology", imported, network)
}

pub fn resolve_trace(
    reader: &mut Reader,
    table: &mut MobilityTable,
    network: &mut NetworkDraft,
) -> Result<()> {
    let options = options(reader, table)?;
    let Some(file) = &mut table.trace else {
        return Ok(());
    };
    let mut imported = import::read_trace(&reader.locate(file)?, &options)?;
    if let Some(scale) = network.imported.canvas_scale.filter(|&scale| scale != 1.0) {
        put_on_canvas(&mut imported, scale);
        reader.warn(
            file,
            format!("the trace is taken to be in pixels of the CORE canvas, {scale} m each"),
        );
    }
    let moves = imported.nodes.iter().any(|node| node.track.is_some());
    network.wants_range |= moves && imported.links.is_empty() && imported.changes.is_empty();
    merge(reader, file, "trace", imported, network)
}

fn put_on_canvas(trace: &mut Network, scale: f64) {
    let tracks = trace
        .nodes
        .iter_mut()
        .filter_map(|node| node.track.as_mut());
    for waypoint in tracks.flat_map(|track| &mut track.waypoints) {
        waypoint.point = waypoint.point * scale;
    }
}

fn merge(
    reader: &mut Reader,
    file: &mut Word,
    folder: &str,
    mut imported: Network,
    network: &mut NetworkDraft,
) -> Result<()> {
    reader.relay_warnings(std::mem::take(&mut imported.warnings));
    reader.keep(file, folder, std::mem::take(&mut imported.files));
    let first_shape = network.shapes.len();
    network
        .merge(imported)
        .map_err(|cause| reader.error(file, cause))?;
    network
        .imported
        .shapes
        .push(first_shape..network.shapes.len());
    Ok(())
}

fn options(reader: &Reader, table: &mut MobilityTable) -> Result<TraceOptions> {
    let name = |(id, name): (&String, &Word)| Ok((id.clone(), reader.parse(name, check_name)?));
    let contacts = [
        ("last-event", Contacts::LastEventWins),
        ("counting", Contacts::Counting),
    ];
    Ok(TraceOptions {
        offset_s: reader
            .optional(&table.offset, signed_seconds)?
            .unwrap_or_default(),
        speed_up: reader.optional(&table.speed_up, number(1e-6..=1e9))?,
        names: table.names.iter().map(name).collect::<Result<_>>()?,
        dimensions: reader.optional(&table.dimensions, whole(2..=3))?,
        max_pathloss_db: reader.optional(&table.max_pathloss, decibels)?,
        contacts: table
            .contacts
            .is_some()
            .then(|| reader.choose(&mut table.contacts, &contacts))
            .transpose()?,
    })
}

fn signed_seconds(text: &str) -> std::result::Result<f64, units::QuantityError> {
    let (sign, size) = text
        .strip_prefix('-')
        .map_or((1.0, text), |size| (-1.0, size));
    Ok(sign * units::parse_duration(size)?.as_secs_f64())
}

pub fn decibels(text: &str) -> std::result::Result<f64, String> {
    match units::split_unit(text) {
        (size, unit) if unit.eq_ignore_ascii_case("dB") => number(0.0..=1000.0)(size),
        _ => Err(format!("{} needs the unit dB, like `4dB`", quoted(text))),
    }
}
