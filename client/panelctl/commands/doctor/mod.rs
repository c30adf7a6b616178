//! `panelctl doctor`

mod advice;
mod i2c;
mod input;
mod pins;
mod report;
#[cfg(test)]
mod tests;
mod video;

use std::path::Path;

use paneld_client::{Client, Error, State};
use paneld_config::Config;
use paneld_linux::machine::Machine;
use report::Finding;

use crate::shared::failure::{Failure, Outcome};
use crate::shared::output::say;
use crate::shared::target::Target;

pub async fn run(target: &Target, path: &Path) -> Outcome {
    let config = Config::load(path).map_err(|fault| Failure::Failed(fault.0))?;
    let panels: Vec<_> = config
        .panels
        .iter()
        .filter(|panel| target.panel.as_ref().is_none_or(|name| *name == panel.name))
        .collect();
    if panels.is_empty() {
        let named =
            target.panel.as_ref().map(|name| format!(" named {name:?}")).unwrap_or_default();
        return Err(Failure::Failed(format!(
            "{} has no panel{named}; add one (man paneld.toml)",
            path.display()
        )));
    }
    let running = match Client::connect_if_running(
        target.bus.as_deref().unwrap_or("system").parse()?,
    )
    .await
    {
        Ok(client) => client.status().await,
        Err(error) => Err(error),
    };

    let (machine, mut problems, mut boot_changes) = (Machine::this(), 0, Vec::new());
    let (devices, mut udev_rules) = (paneld_linux::input::devices(), Vec::new());
    for panel in panels {
        say(format!("{}: {}", panel.name, panel.model))?;
        let mut report = report::examine(&machine, &config, panel);
        input::examine(panel, &devices, &mut report);
        // The daemon may know of more, such as failing transfers.
        let status = running.iter().flatten().find(|status| status.name == panel.name);
        if let Some(fault) = status
            .filter(|status| status.state != State::Off)
            .and_then(|status| status.fault.clone())
            && !report.findings.iter().any(|finding| matches!(finding, Finding::Problem(_)))
        {
            report.findings.push(Finding::Problem(paneld_core::Fault(fault)));
        }
        for finding in report.findings {
            problems += usize::from(matches!(finding, Finding::Problem(_)));
            match finding {
                Finding::Fine(text) => say(format!("  ok       {text}"))?,
                Finding::Note(text) => say(format!("  note     {text}"))?,
                Finding::Problem(fault) => say(format!("  PROBLEM  {fault}"))?,
            }
        }
        boot_changes.extend(report.boot_changes);
        udev_rules.extend(report.udev_rules);
    }
    match running {
        Ok(_) => say("paneld is running.")?,
        Err(Error::NotRunning) => {
            say("paneld is not running; start it with `sudo systemctl start paneld`.")?
        }
        Err(error) => say(format!("paneld cannot be asked: {error}"))?,
    }
    input::advise(&devices, udev_rules).into_iter().try_for_each(say)?;
    advice::advise(&machine, &config.panels, &boot_changes).into_iter().try_for_each(say)?;
    match problems {
        0 => say("No problems found."),
        1 => Err(Failure::Failed("1 problem found".into())),
        _ => Err(Failure::Failed(format!("{problems} problems found"))),
    }
}
