//! A connection to the COG that a command draws on, and the warnings that explain why the result
//! may not be visible.

use std::time::Duration;

use paneld_client::{Client, Need, Notice, Panel, Result, StackEntry, StackKind, State, Status};
use paneld_core::picture::{Levels, Size};
use paneld_core::theme::Theme;

use crate::shared::geometry::to_core_size;
use crate::shared::output::warn;

/// The time that an idle panel is given to wake after something is posted, before the user is
/// warned that it is still dimmed or dark. It is enough for a whole frame on a slow bus.
const WAKE_DELAY: Duration = Duration::from_millis(250);

/// A connection to one COG (a small LCD or OLED), with a cached copy of its status.
pub struct CogHandle {
    /// The connection to the daemon.
    pub client: Client,
    /// The proxy through which requests for this panel are sent.
    pub panel: Panel,
    /// The panel's status when it was last fetched. It does not update by itself.
    pub status: Status,
    /// The text ` --panel NAME` to insert in commands that warnings suggest, or an empty string if
    /// the panel was not selected by name.
    panel_flag: String,
}

impl CogHandle {
    /// Selects the COG called `name`, or the only COG if `name` is `None`, and fetches its status.
    pub async fn find(client: Client, name: Option<&str>) -> Result<Self> {
        let panel = client.select(name, Need::Cog).await?;
        let status = panel.status().await?;
        Ok(Self { client, panel, status, panel_flag: panel_flag(name) })
    }

    /// Returns the panel's size in dots.
    pub fn size(&self) -> Size {
        to_core_size(self.panel.size())
    }

    /// Returns true if a reload of the configuration has changed the panel's size since this handle
    /// was created. Returns false if the daemon cannot be queried.
    pub async fn was_resized(&self) -> bool {
        let size_now = self.panel.status().await.map(|now| self.client.panel_of(&now).size());
        size_now.is_ok_and(|size| size != self.panel.size())
    }

    /// Returns the number of shades that a dot of this panel can have.
    pub fn levels(&self) -> Levels {
        Levels::from_count(self.status.cog().map_or(2, |cog| cog.grey_levels))
    }

    /// Returns the panel's theme (dark or light), according to the cached status.
    pub fn theme(&self) -> Theme {
        let is_dark = self.status.cog().is_some_and(|cog| cog.theme == paneld_client::Theme::Dark);
        if is_dark { Theme::Dark } else { Theme::Light }
    }

    /// Returns true if the panel swaps dark and light, according to the cached status.
    pub fn is_inverted(&self) -> bool {
        self.status.cog().is_some_and(|cog| cog.inverted)
    }

    /// Prints a warning if the panel was idle (dimmed or dark for lack of activity, or at night)
    /// and is still idle after `WAKE_DELAY`, which means that what has just been shown did not wake
    /// it.
    async fn warn_if_idle(&self) -> Result<()> {
        if !self.status.is_idle() {
            return Ok(());
        }
        tokio::time::sleep(WAKE_DELAY).await;
        if self.panel.status().await?.is_idle() {
            let name = self.panel.name();
            let flag = &self.panel_flag;
            warn(format!(
                "{name} is idle, so this may not be seen; `panelctl{flag} wake` wakes it"
            ));
        }
        Ok(())
    }

    /// Returns true if the notice with the ID `id` has been replaced or cleared, or has timed out.
    /// Returns false if `id` is `None` (nothing has been posted yet) or the daemon cannot be
    /// queried.
    pub async fn is_notice_gone(&self, id: Option<u64>) -> bool {
        let Some(id) = id else { return false };
        let Ok(stack) = self.panel.stack().await else { return false };
        stack.iter().all(|entry| entry.id != id)
    }

    /// Warns that the command is stopping because its `notice` has disappeared. Prints nothing if
    /// another notice of the same name has replaced it, since the reason is then obvious.
    pub async fn warn_notice_lost(&self, notice: &Notice) {
        let is_replacement =
            |entry: &StackEntry| entry.kind == StackKind::Notice && entry.name == notice.name;
        let stack = self.panel.stack().await.unwrap_or_default();
        if !stack.iter().any(is_replacement) {
            let name = self.panel.name();
            warn(format!("this stops, since its notice was cleared or {name} was restarted"));
        }
    }

    /// Prints a warning, with a remedy, for each visible notice or layer that covers the one with
    /// the ID `id`. If `id` is a notice, this also warns if the panel stays idle (dimmed or dark).
    pub async fn warn_if_covered(&self, id: u64) -> Result<()> {
        let stack = self.panel.stack().await?;
        let Some(index) = stack.iter().position(|entry| entry.id == id) else { return Ok(()) };
        let covered = &stack[index];
        if covered.kind == StackKind::Notice {
            self.warn_if_idle().await?;
        }
        // The stack is ordered from the top down.
        for cover in &stack[..index] {
            let overlap = cover.area.intersection(&covered.area);
            if !cover.visible || overlap.is_zero_sized() {
                continue;
            }
            let extent = if overlap == covered.area { "this" } else { "a part of this" };
            let remedy = self.uncover_hint(covered, cover);
            warn(format!("{} covers {extent}; {remedy}", describe_entry(cover)));
        }
        Ok(())
    }

    /// Returns advice for the user on how to see `covered`, which lies under `cover`.
    fn uncover_hint(&self, covered: &StackEntry, cover: &StackEntry) -> String {
        let flag = &self.panel_flag;
        match cover.kind {
            StackKind::Notice if cover.name.is_empty() => {
                format!("`panelctl{flag} clear` takes it down")
            }
            StackKind::Notice => {
                format!("`panelctl{flag} clear --name {}` takes it down", shell_quote(&cover.name))
            }
            // The only layer that can lie over a notice is a menu.
            _ if covered.kind == StackKind::Notice || cover.program.ends_with("menu") => {
                "it shows once that menu has closed".into()
            }
            _ => {
                let priority = cover.priority.saturating_add(1);
                format!("stop that program, or add --priority {priority}")
            }
        }
    }
}

/// Returns ` --panel NAME`, with its leading space, or an empty string if `name` is `None`.
fn panel_flag(name: Option<&str>) -> String {
    name.map(|name| format!(" --panel {name}")).unwrap_or_default()
}

/// Prints a warning if the panel is off, has a fault or has brightness 0. `panel_option` is the
/// value of `--panel`, which is repeated in the commands that the warning suggests.
pub fn warn_if_dark(status: &Status, panel_option: Option<&str>) {
    let name = &status.name;
    let flag = panel_flag(panel_option);
    match (status.state, &status.fault) {
        (State::Off | State::Stopping, _) if status.tft().is_some() => {
            warn(format!("{name} is off, and stays so"));
        }
        (State::Off | State::Stopping, _) => {
            warn(format!("{name} is off, so this shows once it is on (`panelctl{flag} on`)"));
        }
        (State::Fault, Some(fault)) => warn(format!("{name} cannot show this yet: {fault}")),
        _ if status.brightness == Some(0) => warn(format!(
            "the brightness of {name} is 0, so this may not be seen (`panelctl{flag} brightness 100`)"
        )),
        _ => {}
    }
}

/// Returns `word` in a form that can be pasted into a shell, adding single quotes if needed.
fn shell_quote(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_.,:".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// Describes a notice or layer for the user, for example
/// `the notice "alert" (panelctl text, priority 10, 58 s left)`.
pub fn describe_entry(entry: &StackEntry) -> String {
    let mut details = Vec::new();
    let what = match (entry.kind, &*entry.name, &*entry.program) {
        (StackKind::Notice, "", _) => "the notice without a name".into(),
        (StackKind::Notice, name, _) => format!("the notice {name:?}"),
        (_, _, "") => "a program's layer".into(),
        (_, _, program) => format!("the layer of {program}"),
    };
    if entry.kind == StackKind::Notice && !entry.program.is_empty() {
        details.push(entry.program.clone());
    }
    details.push(format!("priority {}", entry.priority));
    if let Some(time_left) = entry.time_left {
        details.push(format!("{} s left", time_left.as_secs_f64().ceil()));
    }
    if !entry.visible {
        details.push("showing nothing".into());
    }
    format!("{what} ({})", details.join(", "))
}
