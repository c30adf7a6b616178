//! What a process leaves in the runtime folder in case it dies. An orderly exit removes it.
//!
//! `running.toml` is the configuration in force, so that the panels can be taken down even if the
//! real one has been broken since. `resume.json` is what clients have asked for, so that the next
//! process can go on as if nothing had happened.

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

use super::folders::{Folders, replace_file};
use crate::panel::Panel;

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Resume {
    power: bool,
    brightness: u8,
    contrast: u8,
    inverted: bool,
    fps: u32,
    /// Releases up to 0.3 did not note it.
    idle: Option<bool>,
    /// As release 0.1 left it: `#` for each black dot and `.` for each white one, and its end.
    #[serde(default, skip_serializing)]
    notice: Option<(String, Option<Moment>)>,
}

impl Resume {
    pub fn of(panel: &Panel) -> Self {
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

    pub fn apply(&self, panel: &Panel) {
        panel.wish(|wishes| {
            wishes.power = self.power;
            wishes.light = Fade::steady(self.brightness.min(100));
            wishes.contrast = self.contrast.min(100);
            wishes.inverted = self.inverted;
            wishes.fps = self.fps.clamp(*FPS.start(), *FPS.end());
            wishes.wakes += u64::from(self.idle == Some(false));
        });
        panel.report_idle(self.idle == Some(true));
        if let (Some((dots, until)), Some(cog)) = (&self.notice, panel.config().cog()) {
            let mut dots = dots.chars();
            let picture =
                Picture::from_fn(
                    cog.size(),
                    |_, _| if dots.next() == Some('#') { BLACK } else { WHITE },
                );
            panel.scene().post(Notice { until: *until, ..Notice::of(picture, Moment::ZERO) });
        }
    }
}

pub struct Handover {
    running: PathBuf,
    resume: PathBuf,
    /// What else is left for the next process.
    folders: [PathBuf; 3],
    noted: Option<BTreeMap<String, Resume>>,
}

impl Handover {
    pub fn new(folders: &Folders) -> Self {
        let path = |name| folders.runtime.join(name);
        Self {
            running: path("running.toml"),
            resume: path("resume.json"),
            folders: [folders.layers(), folders.notices(), folders.start_lines()],
            noted: None,
        }
    }

    /// The configuration of a process that did not exit in order.
    pub fn previous_config(&self) -> Config {
        Config::load(&self.running).unwrap_or_default()
    }

    /// Whether that process meant to go on.
    pub fn can_resume(&self) -> bool {
        self.resume.exists()
    }

    pub fn resume(&self) -> BTreeMap<String, Resume> {
        serde_json::from_slice(&fs::read(&self.resume).unwrap_or_default()).unwrap_or_default()
    }

    pub fn save_config(&self, config: &Config) {
        if let Err(error) = replace_file(&self.running, config.text.as_bytes()) {
            let path = self.running.display();
            tracing::warn!("{path}: {error}; after a crash, run `paneld --power-down` by hand");
            let _ = fs::remove_file(&self.running);
        }
    }

    pub fn save_resume_state(&mut self, panels: &[Arc<Panel>]) {
        let now = panels.iter().map(|panel| (panel.name().to_owned(), Resume::of(panel))).collect();
        if self.noted.as_ref() != Some(&now) {
            // Without the file a crash is merely visible: the panels go down and start afresh.
            let text = serde_json::to_vec(&now).unwrap_or_default();
            if replace_file(&self.resume, &text).is_err() {
                self.remove_resume_state();
            }
            self.noted = Some(now);
        }
    }

    /// From here on, a crash must end in a power-down.
    pub fn remove_resume_state(&self) {
        let _ = fs::remove_file(&self.resume);
    }

    /// The panels are down.
    pub fn remove_all(&self) {
        self.remove_resume_state();
        self.folders.iter().for_each(|folder| _ = fs::remove_dir_all(folder));
        let _ = fs::remove_file(&self.running);
    }
}
