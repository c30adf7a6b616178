//! `panelctl doctor` checks this machine against the configuration, and advises on what to change.
//! It drives no GPIO line, and at most sets the pull resistor of a key's line, so it is safe to run
//! with or without the daemon.

mod i2c;
mod input;
mod pins;
mod report;
#[cfg(test)]
mod tests;
mod video;

use std::path::Path;

use paneld_client::{Client, Error, State, Status};
use paneld_config::{Config, PanelConfig};
use paneld_core::Fault;
use paneld_linux::board_info::Machine;
use report::{Finding, Report};

use crate::shared::boot_advice;
use crate::shared::failure::{Failure, Outcome};
use crate::shared::output::print_line;
use crate::shared::target::Target;

/// Checks the panels in the configuration file `path`, or only the one that `--panel` names, and
/// prints the findings and advice. Fails if any finding is a problem.
pub async fn run(target: &Target, path: &Path) -> Outcome {
    let config = Config::load(path).map_err(|fault| Failure::Failed(fault.0))?;
    let panels = select_panels(&config, path, target.panel.as_deref())?;
    let bus = target.bus.as_deref().unwrap_or("system").parse()?;
    let statuses = match Client::connect_if_running(bus).await {
        Ok(client) => client.status().await,
        Err(error) => Err(error),
    };

    let machine = Machine::detect();
    let devices = paneld_linux::input::devices();
    let mut problem_count = 0;
    let mut boot_changes = Vec::new();
    let mut udev_rules = Vec::new();
    for panel in panels {
        print_line(format!("{}: {}", panel.name, panel.model))?;
        let mut report = report::check_panel(&machine, &config, panel);
        input::check_devices(panel, &devices, &mut report);
        if let Ok(statuses) = &statuses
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
    match statuses {
        Ok(_) => print_line("paneld is running.")?,
        Err(Error::NotRunning) => {
            print_line("paneld is not running; start it with `sudo systemctl start paneld`.")?;
        }
        Err(error) => print_line(format!("paneld cannot be asked: {error}"))?,
    }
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

/// Returns the panel of `config` that is called `name`, or all its panels if `name` is `None`. If
/// there is none, fails with a message that names the configuration file `path`.
fn select_panels<'a>(
    config: &'a Config,
    path: &Path,
    name: Option<&str>,
) -> Outcome<Vec<&'a PanelConfig>> {
    let panels: Vec<_> =
        config.panels.iter().filter(|panel| name.is_none_or(|name| name == panel.name)).collect();
    if panels.is_empty() {
        let named = name.map(|name| format!(" named {name:?}")).unwrap_or_default();
        return Err(Failure::Failed(format!(
            "{} has no panel{named}; add one (man paneld.toml)",
            path.display()
        )));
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
