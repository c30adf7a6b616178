//! The files that the daemon keeps in the runtime directory in case it crashes. A clean exit
//! deletes them.
//!
//! `running.toml` is a copy of the configuration in use, so that the panels can be powered down
//! even if the real configuration file has since been broken. `resume.json` holds the settings that
//! clients have requested, so that the next process can continue without a visible change.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use paneld_config::Config;
use paneld_core::brightness::Fade;
use paneld_core::clock::Moment;
use paneld_core::cog::FPS;
use paneld_core::picture::{BLACK, Picture, WHITE};
use paneld_core::scene::Notice;
use serde::{Deserialize, Serialize};

use super::directories::{Directories, replace_file};
use crate::panel::Panel;

/// The state of one panel that the next process restores after a crash, as stored in
/// `resume.json`.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct ResumeState {
    /// True if the panel was requested to be on.
    power: bool,
    /// The brightness, from 0 to 100. During a fade, this is the fade's target.
    brightness: u8,
    /// The contrast, from 0 to 100.
    contrast: u8,
    /// True if dark and light were swapped.
    inverted: bool,
    /// The maximum refresh rate, in frames per second.
    fps: u32,
    /// Whether the panel was idle. This is `None` in a file from release 0.3 or earlier.
    idle: Option<bool>,
    /// The panel's notice in a file from release 0.1, which is read but never written. The string
    /// has `#` for each black dot and `.` for each white one. The time is when the notice expires,
    /// or `None` for never.
    #[serde(default, skip_serializing)]
    notice: Option<(String, Option<Moment>)>,
}

impl ResumeState {
    /// Captures the panel's current requested settings and whether it is idle.
    pub fn capture(panel: &Panel) -> Self {
        let wishes = panel.wishes();
        Self {
            power: wishes.power,
            brightness: wishes.light.target(),
            contrast: wishes.contrast,
            inverted: wishes.inverted,
            fps: wishes.fps,
            idle: Some(panel.status().is_idle),
            notice: None,
        }
    }

    /// Restores this state to `panel`, clamping any value that is out of range.
    pub fn apply(&self, panel: &Panel) {
        panel.update_wishes(|wishes| {
            wishes.power = self.power;
            wishes.light = Fade::steady(self.brightness.min(100));
            wishes.contrast = self.contrast.min(100);
            wishes.inverted = self.inverted;
            wishes.fps = self.fps.clamp(*FPS.start(), *FPS.end());
            if self.idle == Some(false) {
                wishes.wakes += 1;
            }
        });
        panel.report_idle(self.idle == Some(true));
        if let (Some((dots, until)), Some(cog)) = (&self.notice, panel.config().cog()) {
            let mut dots = dots.chars();
            let next_shade = |_, _| if dots.next() == Some('#') { BLACK } else { WHITE };
            let picture = Picture::from_fn(cog.size(), next_shade);
            panel
                .scene()
                .post_notice(Notice { expires_at: *until, ..Notice::new(picture, Moment::ZERO) });
        }
    }
}

/// The reader and writer of the files that let the next process take over the panels, or power
/// them down, after a crash.
pub struct Handover {
    /// The path of `running.toml`, the copy of the configuration in use.
    config_path: PathBuf,
    /// The path of `resume.json`, which holds a `ResumeState` for each panel.
    resume_path: PathBuf,
    /// The directories of the layer, notice and start line (scroll position) files, which
    /// `remove_all` deletes too.
    directories: [PathBuf; 3],
    /// The state that this process last tried to write to `resume.json`, by panel name, or `None`
    /// before the first write. It is kept so that an unchanged state is not written again.
    last_saved: Option<BTreeMap<String, ResumeState>>,
}

impl Handover {
    /// Creates a handle to the handover files in the runtime directory, without accessing them.
    pub fn new(directories: &Directories) -> Self {
        Self {
            config_path: directories.runtime.join("running.toml"),
            resume_path: directories.runtime.join("resume.json"),
            directories: [
                directories.layers_dir(),
                directories.notices_dir(),
                directories.start_lines_dir(),
            ],
            last_saved: None,
        }
    }

    /// Returns the configuration of a previous process that did not exit cleanly. The result has
    /// no panels if `running.toml` is missing or invalid.
    pub fn previous_config(&self) -> Config {
        Config::load(&self.config_path).unwrap_or_default()
    }

    /// Returns true if `resume.json` exists, which means that the previous process intended to keep
    /// running: it had not begun to shut down.
    pub fn can_resume(&self) -> bool {
        self.resume_path.exists()
    }

    /// Reads the settings and idle state that a crashed process left for each panel from
    /// `resume.json`, by panel name. The result is empty if the file is missing or invalid.
    pub fn read_resume_state(&self) -> BTreeMap<String, ResumeState> {
        let json = fs::read(&self.resume_path).unwrap_or_default();
        serde_json::from_slice(&json).unwrap_or_default()
    }

    /// Writes the text of `config` to `running.toml`. On failure, logs a warning and deletes the
    /// outdated file.
    pub fn save_config(&self, config: &Config) {
        if let Err(error) = replace_file(&self.config_path, config.text.as_bytes()) {
            let path = self.config_path.display();
            tracing::warn!("{path}: {error}; after a crash, run `paneld --power-down` by hand");
            let _ = fs::remove_file(&self.config_path);
        }
    }

    /// Writes the requested settings and idle state of `panels` to `resume.json`, for the next
    /// process to restore after a crash, if it has changed since the last call. On failure, deletes
    /// the outdated file.
    pub fn save_resume_state(&mut self, panels: &[Arc<Panel>]) {
        let state = panels
            .iter()
            .map(|panel| (panel.name().to_owned(), ResumeState::capture(panel)))
            .collect();
        if self.last_saved.as_ref() == Some(&state) {
            return;
        }
        let json = serde_json::to_vec(&state).unwrap_or_default();
        if replace_file(&self.resume_path, &json).is_err() {
            // Without the file, a crash only becomes visible: the panels power down and restart.
            self.remove_resume_state();
        }
        self.last_saved = Some(state);
    }

    /// Deletes `resume.json`, so that a crash from now on powers the panels down, instead of
    /// leaving them running for the next process.
    pub fn remove_resume_state(&self) {
        let _ = fs::remove_file(&self.resume_path);
    }

    /// Deletes all the files that are kept in case of a crash, including those of layers, notices
    /// and start lines. Call this after the attempt to power the panels down, even if that failed.
    pub fn remove_all(&self) {
        self.remove_resume_state();
        for directory in &self.directories {
            let _ = fs::remove_dir_all(directory);
        }
        let _ = fs::remove_file(&self.config_path);
    }
}
