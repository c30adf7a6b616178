//! The state of one run of setup. Every change to a file or a service is made here, after the user
//! has seen it, and never in a dry run.

use std::path::{Path, PathBuf};

use paneld_config::{Config, DEFAULT_PATH, PanelConfig};

use crate::change::{Change, describe_edit};
use crate::config_file::ConfigFile;
use crate::dialogue::Dialogue;
use crate::draft::Draft;
use crate::{Board, Console, Host, LoadedPanel, Options, Step, Stop};

/// The systemd service of the daemon.
pub const DAEMON_UNIT: &str = "paneld";

/// One run of setup.
pub struct Session<'a> {
    pub options: &'a Options,
    pub host: &'a mut dyn Host,
    pub user: Dialogue<'a>,
    pub board: Board,
    /// The devices that a dry run has pretended to turn on.
    pub planned_devices: Vec<PathBuf>,
    /// True once setup has made a change, or has printed one in a dry run.
    pub has_changes: bool,
    file: ConfigFile,
    /// True if setup has started the daemon's service.
    has_started_daemon: bool,
}

impl<'a> Session<'a> {
    /// Examines the board and reads the configuration file.
    pub fn new(
        options: &'a Options,
        host: &'a mut dyn Host,
        console: &'a mut dyn Console,
    ) -> Step<Self> {
        Ok(Self {
            options,
            user: Dialogue::new(console, options),
            board: host.board(),
            planned_devices: Vec::new(),
            has_changes: false,
            file: ConfigFile::read(host)?,
            has_started_daemon: false,
            host,
        })
    }

    /// Returns the configuration that the file holds now.
    pub fn config(&self) -> &Config {
        &self.file.config
    }

    /// Returns the small LCDs and OLEDs of the configuration.
    pub fn cogs(&self) -> impl Iterator<Item = &PanelConfig> {
        self.config().panels.iter().filter(|panel| panel.cog().is_some())
    }

    /// Returns the text of the file at `path`, or `None` if it is missing or cannot be read.
    pub fn read_text(&self, path: &str) -> Option<String> {
        let bytes = self.host.read_file(Path::new(path)).ok()??;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    }

    pub fn is_daemon_running(&self) -> bool {
        self.host.loaded_panels().is_some()
    }

    /// Returns the start of a command line that acts on `panel`, for advice to the user.
    pub fn panelctl_for(&self, panel: &str) -> String {
        match self.config().panels.len() {
            0 | 1 => "sudo panelctl".into(),
            _ => format!("sudo panelctl --panel {panel}"),
        }
    }

    /// Returns the name for a new panel: the value of `--panel`, or else the first of `front`,
    /// `front2` and so on that is free.
    pub fn new_panel_name(&self) -> String {
        if let Some(name) = &self.options.panel {
            return name.clone();
        }
        let mut name = "front".to_owned();
        let mut number = 1;
        while self.config().panels.iter().any(|panel| panel.name == name) {
            number += 1;
            name = format!("front{number}");
        }
        name
    }

    /// Prints `purpose`, as in "To `purpose`, setup will", and the `lines` that describe the
    /// changes. Returns true if the user agrees to them. A dry run does not ask.
    fn offer(&mut self, purpose: &str, lines: &[String]) -> Step<bool> {
        let verb = if self.options.dry_run { "would" } else { "will" };
        self.user.paragraph(&format!("To {purpose}, setup {verb}:"));
        for line in lines {
            self.user.line(line);
        }
        Ok(self.options.dry_run || self.user.confirm("Go ahead?", true)?)
    }

    /// Makes `changes`, to which the user has agreed, unless this is a dry run.
    pub fn make(&mut self, changes: &[Change]) -> Step {
        for change in changes {
            self.has_changes = true;
            if !self.options.dry_run {
                change.make(self.host).map_err(Stop::Failed)?;
            }
        }
        Ok(())
    }

    /// Shows `changes` with their `purpose`, and returns true if the user agrees to them.
    pub fn offer_changes(&mut self, purpose: &str, changes: &[Change]) -> Step<bool> {
        let lines: Vec<String> = changes.iter().flat_map(Change::describe).collect();
        self.offer(purpose, &lines)
    }

    /// Shows `changes`, and makes them if the user agrees. Stops setup otherwise.
    pub fn offer_and_make(&mut self, purpose: &str, changes: &[Change]) -> Step {
        if !self.offer_changes(purpose, changes)? {
            return Err(declined());
        }
        self.make(changes)
    }

    /// Shows how `draft` differs from the file. If the user agrees, writes it and has the daemon
    /// use it. Stops setup otherwise.
    pub fn apply_draft(&mut self, draft: &Draft) -> Step {
        if self.offer_draft("drive the display", draft)? { Ok(()) } else { Err(declined()) }
    }

    /// Shows how `draft` differs from the file, with its `purpose`. If the user agrees, writes it,
    /// has the daemon use it, and returns true.
    pub fn offer_draft(&mut self, purpose: &str, draft: &Draft) -> Step<bool> {
        let is_edited = draft.config.text != self.config().text;
        let loaded = self.host.loaded_panels();
        let must_start = loaded.is_none() && self.host.service(DAEMON_UNIT).is_some();
        let start = Change::Run(vec!["systemctl", "start", DAEMON_UNIT]);
        let mut lines = Vec::new();
        if is_edited {
            let heading = format!("Change {DEFAULT_PATH}");
            lines.extend(describe_edit(&heading, &self.config().text, &draft.config.text));
        }
        if must_start {
            lines.extend(start.describe());
        }
        if must_start || loaded.is_some() {
            lines.extend(describe_side_effects(draft, loaded.as_deref().unwrap_or_default()));
        }
        if !lines.is_empty() && !self.offer(purpose, &lines)? {
            return Ok(false);
        }

        self.has_changes |= !lines.is_empty();
        if is_edited {
            self.write_config(&draft.config)?;
        }
        if must_start {
            self.has_started_daemon = true;
            self.make(&[start])?;
        }
        if !self.options.dry_run && (must_start || loaded.is_some()) {
            self.host.reload_daemon().map_err(Stop::Failed)?;
        }
        Ok(true)
    }

    /// Writes `config` to the configuration file, unless this is a dry run.
    fn write_config(&mut self, config: &Config) -> Step {
        if self.options.dry_run {
            return Ok(());
        }
        if let Some(backup) = self.file.write(self.host, config)? {
            self.user.line(&format!("The old file is kept as {}.", backup.display()));
        }
        Ok(())
    }

    /// Restores the configuration file and the daemon to their state before setup, and tells the
    /// user the result.
    pub fn roll_back(&mut self) {
        if self.options.dry_run {
            return;
        }
        self.host.hide_test_picture();
        let was_changed = self.file.is_changed();
        let restored = self.file.restore(self.host).and_then(|()| {
            if self.has_started_daemon {
                self.host.run(&["systemctl", "stop", DAEMON_UNIT])
            } else if was_changed && self.is_daemon_running() && self.file.exists() {
                self.host.reload_daemon()
            } else {
                Ok(())
            }
        });
        match restored {
            Ok(()) if was_changed => {
                self.user.paragraph(&format!("{DEFAULT_PATH} is as it was before."));
            }
            Ok(()) => {}
            Err(why) => {
                self.user.paragraph(&format!("Setup could not undo all its changes: {why}."));
                if let Some(backup) = self.file.backup() {
                    self.user.line(&format!("The old file is kept as {}.", backup.display()));
                }
            }
        }
    }
}

/// Returns a line for each thing that happens to the daemon's `loaded` panels when it reads `draft`
/// and setup tests the display, apart from the edit itself. The user may have written panels into
/// the file that the daemon has not read yet.
fn describe_side_effects(draft: &Draft, loaded: &[LoadedPanel]) -> Vec<String> {
    let mut lines = Vec::new();
    for panel in draft.config.panels.iter().filter(|panel| panel.name != draft.name()) {
        if !loaded.iter().any(|loaded| loaded.name == panel.name) {
            let PanelConfig { name, model, .. } = panel;
            lines
                .push(format!("  Have paneld read the file, and so start {name} too, the {model}"));
        }
    }
    for LoadedPanel { name, is_off } in loaded {
        if !draft.config.panels.iter().any(|panel| panel.name == *name) {
            lines.push(format!(
                "  Have paneld read the file, and so stop {name}, which is not in it"
            ));
        } else if *is_off && name == draft.name() {
            lines.push(format!("  Switch {name} on"));
        }
    }
    lines
}

/// Returns the reason for stopping when the user has refused a change that setup needs.
pub fn declined() -> Stop {
    Stop::Failed("setup has stopped, as you asked; you can run it again at any time".into())
}
