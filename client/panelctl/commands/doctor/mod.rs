//! `panelctl doctor` checks this machine against the configuration, and advises on what to change.
//! It drives no GPIO line, and at most sets the pull resistor of a key's line, so it is safe to run
//! with or without the daemon.

mod buses;
mod i2c;
mod input;
mod pins;
mod report;
#[cfg(test)]
mod tests;
mod video;

use std::path::Path;

use paneld_client::{Bus, Client, Error, State, Status};
use paneld_config::{Config, PanelConfig};
use paneld_core::Fault;
use paneld_linux::board_info::Machine;
use report::{Finding, Report};

use crate::shared::boot_advice;
use crate::shared::failure::{Failure, Outcome};
use crate::shared::output::print_line;
use crate::shared::target::Target;

/// Checks the panels in the configuration file `path`, or only the one that `--panel` names, and
/// prints the findings and advice. Fails if any finding is a problem. If the file has no panel, it
/// prints which buses are on, and fails too.
pub async fn run(target: &Target, path: &Path) -> Outcome {
    let config = Config::load(path).map_err(|fault| Failure::Failed(fault.0))?;
    let panels = select_panels(&config, path, target.panel.as_deref())?;
    let daemon = match ask_daemon(target).await {
        // The value of `--bus` or `PANELD_BUS` is not a bus.
        Err(failure @ Failure::Daemon(Error::InvalidArgument(_))) => return Err(failure),
        outcome => outcome,
    };

    let machine = Machine::detect();
    if panels.is_empty() {
        return report_no_panels(path, &machine, &daemon);
    }
    let devices = paneld_linux::input::devices();
    let mut problem_count = 0;
    let mut boot_changes = Vec::new();
    let mut udev_rules = Vec::new();
    for panel in panels {
        print_line(format!("{}: {}", panel.name, panel.model))?;
        let mut report = report::check_panel(&machine, &config, panel);
        input::check_devices(panel, &devices, &mut report);
        if let Ok((_, statuses)) = &daemon
            && let Some(status) = statuses.iter().find(|status| status.name == panel.name)
        {
            add_daemon_fault(status, &mut report);
        }
        for finding in &report.findings {
            match finding {
                Finding::Fine(text) => print_line(format!("  ok       {text}"))?,
                Finding::Note(text) => print_line(format!("  note     {text}"))?,
                Finding::Problem(fault) => print_line(format!("  PROBLEM  {fault}"))?,
            }
        }
        problem_count += report.problem_count();
        boot_changes.extend(report.boot_changes);
        udev_rules.extend(report.udev_rules);
    }
    print_line(describe_daemon(&daemon))?;
    for line in input::advise(&devices, udev_rules) {
        print_line(line)?;
    }
    for line in boot_advice::advise(&machine, &config.panels, &boot_changes) {
        print_line(line)?;
    }
    match problem_count {
        0 => print_line("No problems found."),
        1 => Err(Failure::Failed("1 problem found".into())),
        _ => Err(Failure::Failed(format!("{problem_count} problems found"))),
    }
}

/// Finds the daemon as every command does, and returns its client and the status of its panels.
async fn ask_daemon(target: &Target) -> Outcome<(Client, Vec<Status>)> {
    let client = target.client().await?;
    let statuses = client.status().await?;
    Ok((client, statuses))
}

/// Returns the line that says whether the daemon is running, given the outcome of `ask_daemon`.
fn describe_daemon(daemon: &Outcome<(Client, Vec<Status>)>) -> String {
    match daemon {
        Ok((client, _)) if matches!(client.bus(), Bus::Simulator(_)) => {
            "paneld is running, as a simulator.".into()
        }
        Ok(_) => "paneld is running.".into(),
        Err(Failure::Daemon(Error::NotRunning)) => {
            "paneld is not running; start it with `sudo systemctl start paneld`.".into()
        }
        Err(failure) => format!("paneld cannot be asked: {failure}"),
    }
}

/// Prints what doctor can tell if the configuration file `path` has no panel: which buses are on,
/// whether the daemon is running, and how to add a panel. Then fails with status 1, on which a
/// script that checks a machine may rely.
fn report_no_panels(
    path: &Path,
    machine: &Machine,
    daemon: &Outcome<(Client, Vec<Status>)>,
) -> Outcome {
    print_line(format!("{} has no panel yet.", path.display()))?;
    for line in buses::describe(Path::new("/"), machine.is_pi()) {
        print_line(line)?;
    }
    print_line(describe_daemon(daemon))?;
    print_line(
        "Run `sudo panelctl setup` to add a panel. It also turns on the bus that it needs.",
    )?;
    Err(Failure::Failed("no panel is configured".into()))
}

/// Returns the panel of `config` that is called `name`, or all its panels if `name` is `None`. If
/// no panel has that name, fails with a message that names the configuration file `path`.
fn select_panels<'a>(
    config: &'a Config,
    path: &Path,
    name: Option<&str>,
) -> Outcome<Vec<&'a PanelConfig>> {
    let panels: Vec<_> =
        config.panels.iter().filter(|panel| name.is_none_or(|name| name == panel.name)).collect();
    if let Some(name) = name
        && panels.is_empty()
    {
        let names: Vec<_> = config.panels.iter().map(|panel| panel.name.as_str()).collect();
        let remedy = if names.is_empty() {
            "add one with `sudo panelctl setup`".into()
        } else {
            format!("choose one of {}", names.join(", "))
        };
        let path = path.display();
        return Err(Failure::Failed(format!("{path} has no panel named {name:?}; {remedy}")));
    }
    Ok(panels)
}

/// Adds to `report` the fault that the running daemon reports in `status`, unless the panel is off
/// or `report` already has a problem. The daemon can know of faults that the checks miss, such as
/// failing transfers.
fn add_daemon_fault(status: &Status, report: &mut Report) {
    if let Some(fault) = &status.fault
        && status.state != State::Off
        && report.problem_count() == 0
    {
        report.findings.push(Finding::Problem(Fault(fault.clone())));
    }
}
