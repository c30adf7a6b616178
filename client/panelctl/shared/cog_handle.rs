//! A small panel that a command shows something on, and telling the user why that will not be seen.

use std::time::Duration;

use paneld_client::{Client, Need, Notice, Panel, Result, StackEntry, StackKind, State, Status};
use paneld_core::picture::{Levels, Size};
use paneld_core::theme::Theme;

use crate::shared::geometry::to_core_size;
use crate::shared::output::warn;

/// Enough for a whole frame on a slow bus.
const TIME_TO_WAKE: Duration = Duration::from_millis(250);

pub struct CogHandle {
    pub client: Client,
    pub panel: Panel,
    pub status: Status,
    /// What a command needs in order to mean this panel.
    flag: String,
}

impl CogHandle {
    pub async fn find(client: Client, name: Option<&str>) -> Result<Self> {
        let panel = client.select(name, Need::Cog).await?;
        Ok(Self { status: panel.status().await?, client, panel, flag: panel_flag(name) })
    }

    pub fn size(&self) -> Size {
        to_core_size(self.panel.size())
    }

    /// Whether a reload has changed that since.
    pub async fn has_another_size(&self) -> bool {
        let size_now = self.panel.status().await.map(|now| self.client.panel_of(&now).size());
        size_now.is_ok_and(|size| size != self.panel.size())
    }

    pub fn levels(&self) -> Levels {
        Levels::within(self.status.cog().map_or(2, |cog| cog.grey_levels))
    }

    pub fn theme(&self) -> Theme {
        let is_dark = self.status.cog().is_some_and(|cog| cog.theme == paneld_client::Theme::Dark);
        if is_dark { Theme::Dark } else { Theme::Light }
    }

    pub fn is_inverted(&self) -> bool {
        self.status.cog().is_some_and(|cog| cog.inverted)
    }

    /// Says so if the panel is idle, and what has just been shown does not wake it.
    async fn warn_if_idle(&self) -> Result<()> {
        if self.status.is_idle() {
            tokio::time::sleep(TIME_TO_WAKE).await;
            if self.panel.status().await?.is_idle() {
                let (name, flag) = (self.panel.name(), &self.flag);
                warn(format!(
                    "{name} is idle, so this may not be seen; `panelctl{flag} wake` wakes it"
                ));
            }
        }
        Ok(())
    }

    /// Whether the notice with this id, if there is one yet, has been replaced or cleared.
    pub async fn is_notice_gone(&self, id: Option<u64>) -> bool {
        id.is_some()
            && self
                .panel
                .stack()
                .await
                .is_ok_and(|stack| stack.iter().all(|entry| Some(entry.id) != id))
    }

    /// Says why a command stops that has lost its `notice`, unless another has plainly taken its place.
    pub async fn warn_notice_lost(&self, notice: &Notice) {
        let is_in_its_place =
            |entry: &StackEntry| entry.kind == StackKind::Notice && entry.name == notice.name;
        if !self.panel.stack().await.is_ok_and(|stack| stack.iter().any(is_in_its_place)) {
            let name = self.panel.name();
            warn(format!("this stops, since its notice was cleared or {name} was restarted"));
        }
    }

    /// Says what lies over the notice or layer with this id, and how to take that away.
    pub async fn mention_if_covered(&self, id: u64) -> Result<()> {
        let stack = self.panel.stack().await?;
        let Some(place) = stack.iter().position(|entry| entry.id == id) else { return Ok(()) };
        let own = &stack[place];
        if own.kind == StackKind::Notice {
            self.warn_if_idle().await?;
        }
        let overlap = |entry: &StackEntry| entry.area.intersection(&own.area);
        for cover in
            stack[..place].iter().filter(|entry| entry.visible && !overlap(entry).is_zero_sized())
        {
            let how_much = if overlap(cover) == own.area { "this" } else { "a part of this" };
            let remedy = match cover.kind {
                StackKind::Notice if cover.name.is_empty() => {
                    format!("`panelctl{} clear` takes it down", self.flag)
                }
                StackKind::Notice => {
                    format!(
                        "`panelctl{} clear --name {}` takes it down",
                        self.flag,
                        shell_quote(&cover.name)
                    )
                }
                _ if own.kind == StackKind::Notice || cover.program.ends_with("menu") => {
                    "it shows once that menu has closed".into()
                }
                _ => format!(
                    "stop that program, or add --priority {}",
                    cover.priority.saturating_add(1)
                ),
            };
            warn(format!("{} covers {how_much}; {remedy}", describe(cover)));
        }
        Ok(())
    }
}

fn panel_flag(name: Option<&str>) -> String {
    name.map(|name| format!(" --panel {name}")).unwrap_or_default()
}

/// `named` is what `--panel` said.
pub fn warn_if_dark(status: &Status, named: Option<&str>) {
    let (name, flag) = (&status.name, panel_flag(named));
    match (status.state, &status.fault) {
        (State::Off | State::Stopping, _) if status.tft().is_some() => {
            warn(format!("{name} is off, and stays so"))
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

fn shell_quote(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_.,:".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// Such as: the notice "alert" (panelctl text, priority 10, 58 s left)
pub fn describe(entry: &StackEntry) -> String {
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
    details.extend(entry.time_left.map(|left| format!("{} s left", left.as_secs_f64().ceil())));
    details.extend((!entry.visible).then(|| "showing nothing".into()));
    format!("{what} ({})", details.join(", "))
}
