//! Puts the status pages on the display, and makes them and the daemon start at boot.

use paneld_config::DEFAULT_PATH;

use crate::change::Change;
use crate::draft::Draft;
use crate::session::{DAEMON_UNIT, Session};
use crate::{MANUAL, Service, Step, Stop};

/// The systemd service of the status pages.
const PAGES_UNIT: &str = "paneld-pages";
/// The drop-in that tells the pages which panel to use, where there are several. The package's
/// `postrm` script deletes it on a purge.
const DROP_IN: &str = "/etc/systemd/system/paneld-pages.service.d/50-setup.conf";
/// The start of the drop-in's last line, which ends with the panel's name.
const PAGES_COMMAND: &str = "ExecStart=/usr/bin/panelctl pages --panel ";

/// What remains to be done once the display works.
pub enum PagesPlan {
    /// The user has agreed to `changes`, which put the pages on `panel`. There may be none.
    Show { panel: String, changes: Vec<Change> },
    /// The user does not want the pages on `panel`. The `changes`, if there are any, keep
    /// them on the display that has them now.
    Declined { panel: String, changes: Vec<Change> },
    /// The machine lacks systemd or paneld's services.
    NoServices,
}

/// Returns the name of the panel that setup's drop-in gives to the pages, if there is a drop-in.
pub fn panel_of_pages(session: &Session<'_>) -> Option<String> {
    let text = session.read_text(DROP_IN)?;
    let arguments = text.lines().find_map(|line| line.strip_prefix(PAGES_COMMAND))?;
    Some(arguments.split_whitespace().next()?.to_owned())
}

/// Works out the changes that put the pages on a display, shows them, and asks for agreement. It
/// makes none of them.
pub fn plan_pages(session: &mut Session<'_>, draft: &Draft) -> Step<PagesPlan> {
    let (Some(daemon), Some(pages)) =
        (session.host.service(DAEMON_UNIT), session.host.service(PAGES_UNIT))
    else {
        return Ok(PagesPlan::NoServices);
    };
    let cogs = draft.config.panels.iter().filter(|panel| panel.cog().is_some());
    let choices: Vec<_> = cogs
        .map(|panel| (format!("{}, the {}", panel.name, panel.model), panel.name.clone()))
        .collect();
    let mut panel = draft.name().to_owned();
    if choices.len() > 1 {
        let default = choices.iter().position(|(_, name)| *name == panel).unwrap_or(0);
        panel = session.user.choose(
            "Which display should show the status pages? They show on only one, and the others stay \
             empty until a program draws on them.",
            &choices,
            default,
        )?;
    }

    let needs_drop_in = match panel_of_pages(session) {
        Some(current) => current != panel,
        None => choices.len() > 1,
    };
    let mut changes = if needs_drop_in { drop_in_changes(session, &panel) } else { Vec::new() };
    // Running pages have to restart to read a new drop-in.
    let pages_after = Service { is_active: pages.is_active && !needs_drop_in, ..pages };
    changes.extend(service_changes(daemon, pages_after));
    if changes.is_empty()
        || session.offer_changes("show the status pages now and at every boot", &changes)?
    {
        return Ok(PagesPlan::Show { panel, changes });
    }

    // Pages that worked on the only display would no longer know which one to use.
    let other = choices.iter().map(|(_, name)| name).find(|name| *name != draft.name());
    if let Some(other) = other
        && pages.is_enabled
        && panel_of_pages(session).is_none()
    {
        let changes = drop_in_changes(session, other);
        if session.offer_changes(&format!("keep the status pages working on {other}"), &changes)? {
            return Ok(PagesPlan::Declined { panel: draft.name().into(), changes });
        }
    }
    Ok(PagesPlan::Declined { panel: draft.name().into(), changes: Vec::new() })
}

/// Returns the changes that make the pages use `panel` from their next start on. Whatever the user
/// has added to the drop-in is kept.
fn drop_in_changes(session: &Session<'_>, panel: &str) -> Vec<Change> {
    let old = session.read_text(DROP_IN).unwrap_or_default();
    let command = format!("{PAGES_COMMAND}{panel}");
    let new = match panel_of_pages(session) {
        Some(current) => old.replace(&format!("{PAGES_COMMAND}{current}"), &command),
        None => {
            let comment = "# Written by `panelctl setup`, because there are several displays.";
            let text = format!("{old}\n{comment}\n[Service]\nExecStart=\n{command}\n");
            text.trim_start().to_owned()
        }
    };
    let reload = Change::Run(vec!["systemctl", "daemon-reload"]);
    vec![Change::WriteFile { path: DROP_IN, old, new }, reload]
}

/// Returns the changes that enable both services, and start the pages.
fn service_changes(daemon: Service, pages: Service) -> Vec<Change> {
    let systemctl = |verb, unit| Change::Run(vec!["systemctl", verb, unit]);
    let mut changes = Vec::new();
    if !daemon.is_enabled {
        changes.push(systemctl("enable", DAEMON_UNIT));
    }
    if !pages.is_enabled {
        changes.push(systemctl("enable", PAGES_UNIT));
    }
    if !pages.is_active {
        changes.push(systemctl("restart", PAGES_UNIT));
    }
    changes
}

/// Carries `plan` out, checks that the pages show, and prints the result.
pub fn finish(session: &mut Session<'_>, plan: &PagesPlan) -> Step {
    match plan {
        PagesPlan::Show { changes, .. } => session.make(changes)?,
        PagesPlan::Declined { panel, changes } => {
            session.make(changes)?;
            session.user.paragraph("The display is set up. To try it, run:");
            let panelctl = session.panelctl_for(panel);
            session.user.line(&format!("  {panelctl} text --timeout 5 Hello"));
            return Ok(());
        }
        PagesPlan::NoServices => session.user.paragraph(
            "This system lacks systemd, or the services of paneld's package. Have it run the \
             commands `paneld` and `panelctl pages` at boot. Once paneld is running, setup can show \
             a test picture.",
        ),
    }
    if session.options.dry_run {
        session.user.paragraph("This was a dry run, so nothing has been changed.");
        return Ok(());
    }
    let PagesPlan::Show { panel, .. } = plan else {
        return Err(Stop::Failed(format!(
            "the display is configured in {DEFAULT_PATH}, but setup cannot start the status pages"
        )));
    };
    if !session.host.wait_for_pages(panel) {
        session.user.check_interrupt()?;
        return Err(Stop::Failed(format!(
            "the display is configured, but the status pages do not show on {panel}; \
             `journalctl -u {PAGES_UNIT} -e` says why"
        )));
    }
    print_result(session, panel);
    Ok(())
}

fn print_result(session: &mut Session<'_>, panel: &str) {
    let start = if session.has_changes { "Done." } else { "Nothing needed changing." };
    session
        .user
        .paragraph(&format!("{start} The status pages are on {panel}, and start at every boot."));
    if session.cogs().any(|cog| cog.name == panel && !cog.power_on) {
        session.user.bullet(
            "Its table has `power_on = false`, so after a boot it stays off until `panelctl on`.",
        );
    }
    if session.cogs().count() > 1 {
        session.user.bullet(&format!(
            "There are several displays, so name one in each command, as in `panelctl --panel {panel} text Hello`."
        ));
    }
    if session.options.yes {
        session.user.bullet(
            "Nobody has looked at the display. If the picture is wrong, run setup without --yes.",
        );
    }
    session.user.bullet(&format!("To make a page of your own, see {MANUAL}/getting-started.md"));
}
