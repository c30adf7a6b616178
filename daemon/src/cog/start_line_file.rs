//! A file in the runtime folder with the controller's start line. After a crash, the next process rewrites
//! memory for the same line, so a picture that has scrolled stands still meanwhile.
//!
//! A file that is lost or wrong costs only that: the picture is torn for one frame.

use std::fs;
use std::path::PathBuf;

/// It has no path where no process can take over.
#[derive(Default)]
pub struct StartLineFile {
    path: Option<PathBuf>,
    written: Option<u8>,
}

impl StartLineFile {
    pub fn new(path: PathBuf) -> Self {
        Self { path: Some(path), written: None }
    }

    pub fn read(&self) -> u8 {
        let text = self.path.as_ref().and_then(|path| fs::read_to_string(path).ok());
        text.and_then(|text| text.parse().ok()).unwrap_or(0)
    }

    pub fn note(&mut self, line: u8) {
        let Some(path) = self.path.as_ref().filter(|_| self.written != Some(line)) else { return };
        if self.written.replace(line).is_none() {
            let _ = path.parent().map(fs::create_dir_all);
        }
        let _ = fs::write(path, line.to_string());
    }
}
