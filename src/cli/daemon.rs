//! `manetlab daemon`: one routing protocol on one radio.

use std::path::PathBuf;
use std::time::SystemTime;

use comfy_table::presets::NOTHING;

use super::{Failure, Status, output};
use crate::daemon::control::Report;
use crate::daemon::{self, Error, Event, Settings};
use crate::input::quoted;
use crate::routing::{Config, PROTOCOLS, Table};

#[derive(clap::Args)]
#[command(
    after_help = "SIGUSR1 prints its tables. SIGINT or SIGTERM undoes its changes and ends it."
)]
pub struct Args {
    #[arg(help = format!("One of: {}", names().join(", ")))]
    protocol: String,
    /// The radio, which needs an IPv4 address
    #[arg(long, value_name = "IFACE")]
    interface: String,
    /// Set one of the protocol's options; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Seeds the protocol's random choices [default: from the time]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// A file or named pipe of lines `position X,Y VX,VY` and `signal MAC DBM`
    #[arg(long, value_name = "PATH")]
    feed: Option<PathBuf>,
    /// Take orders from a testbed on standard input
    #[arg(long, hide = true, conflicts_with = "feed")]
    supervised: bool,
}

fn names() -> Vec<&'static str> {
    PROTOCOLS.iter().map(|spec| spec.name).collect()
}

pub fn run(args: &Args) -> Result<Status, Failure> {
    // A daemon that restarts with its old seed repeats packet numbers that its neighbours remember.
    let by_time = || {
        SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_nanos() as u64
    };
    let settings = Settings {
        protocol: protocol(args)?,
        interface: args.interface.clone(),
        seed: args.seed.unwrap_or_else(by_time),
        supervised: args.supervised,
        feed: args.feed.clone(),
    };
    match daemon::run(&settings, |event| show(&settings, event)) {
        Ok(()) => Ok(Status::Pass),
        Err(error @ Error::Unusable(_)) => Err(Failure::input(error)),
        Err(error) => Err(Failure::host(error)),
    }
}

fn protocol(args: &Args) -> Result<Config, Failure> {
    let mut config = Config::new(&args.protocol).map_err(Failure::input)?;
    for setting in &args.set {
        let malformed = || Failure::input(format!("--set {} is not KEY=VALUE", quoted(setting)));
        let (key, value) = setting.split_once('=').ok_or_else(malformed)?;
        let key = key.trim().trim_start_matches("routing.");
        config.set(key, value).map_err(Failure::input)?;
    }
    Ok(config)
}

fn show(settings: &Settings, event: Event<'_>) {
    let name = settings.protocol.name();
    match event {
        Event::Started if settings.supervised => {}
        Event::Started => {
            if settings.protocol.needs_sensors() && settings.feed.is_none() {
                output::warn(format_args!(
                    "without --feed, {name} takes every link to be lasting"
                ));
            }
            output::note(format_args!("{name} is running on {}", settings.interface));
        }
        // Routing goes on even if nobody can read the tables.
        Event::Asked(report) => drop(output::print(&tables(report))),
    }
}

pub fn tables(report: &Report) -> String {
    let tables: String = report.state.tables.iter().map(table).collect();
    let (malformed, dropped) = (report.state.malformed, report.dropped);
    format!("{tables}malformed packets: {malformed}; dropped by the daemon's sockets: {dropped}")
}

fn table(table: &Table) -> String {
    let mut grid = comfy_table::Table::new();
    grid.load_style(NOTHING)
        .set_header(&table.columns)
        .add_rows(&table.rows);
    format!(
        "{} ({} bytes)\n{}\n\n",
        table.name,
        table.bytes,
        grid.trim_fmt()
    )
}
