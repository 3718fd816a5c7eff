//! `manetlab doctor`: what this host can run, and the fix for what it cannot.

use serde_json::json;

use super::{Failure, Status, output};
use crate::testbed::doctor::{self, Finding, Health};

#[derive(clap::Args)]
pub struct Args {
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Status, Failure> {
    let findings = doctor::examine();
    let fit = findings.iter().all(|found| found.status != Health::Missing);
    if args.json {
        output::print_json(&json!({ "real_clock": fit, "checks": findings }))?;
    } else {
        let lines: String = findings.iter().map(lines).collect();
        let verdict = match fit {
            true => "This host can run scenarios on the real and the virtual clock.",
            false => "This host can run scenarios only with `--clock virtual`.",
        };
        output::print(&format!("{lines}\n{verdict}"))?;
    }
    Ok(if fit { Status::Pass } else { Status::HostUnfit })
}

fn lines(finding: &Finding) -> String {
    let Finding { name, detail, .. } = finding;
    let status = match finding.status {
        Health::Ok => "ok",
        Health::Limited => "limited",
        Health::Missing => "missing",
    };
    let fix = finding
        .fix
        .as_ref()
        .map(|fix| format!("{:26}fix: {fix}\n", ""));
    format!("{status:9}{name:17}{detail}\n{}", fix.unwrap_or_default())
}
