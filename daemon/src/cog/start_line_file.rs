//! Saves the controller's start line (its scroll position) in the runtime directory.
//!
//! After a crash, the next process rewrites the controller's memory for the same start line, so a
//! picture that has scrolled stays still meanwhile. If the file is lost or wrong, the only effect
//! is that the picture is torn for one frame. I/O errors are therefore ignored.

use std::fs;
use std::path::PathBuf;

/// The file that passes a controller's start line (the row of its memory that is shown at the top)
/// to the next process after a crash.
///
/// The default value has no path and stores nothing. It is used where nothing is restored after a
/// crash, as in the simulator.
#[derive(Default)]
pub struct StartLineFile {
    /// The file's path, or `None` if nothing is to be stored.
    path: Option<PathBuf>,
    /// The start line that this process last wrote, cached to skip redundant writes. It is `None`
    /// before the first write.
    written: Option<u8>,
}

impl StartLineFile {
    /// Creates a handle for the file at `path`, without reading or creating the file.
    pub fn new(path: PathBuf) -> Self {
        Self { path: Some(path), written: None }
    }

    /// Returns the saved start line (the controller's scroll position, in rows), or 0 if the file
    /// is missing or invalid.
    pub fn read(&self) -> u8 {
        let text = self.path.as_ref().and_then(|path| fs::read_to_string(path).ok());
        text.and_then(|text| text.parse().ok()).unwrap_or(0)
    }

    /// Saves the start line `line` (the controller's scroll position, in rows), unless it is the
    /// one that was last written. The first call creates the file's directory. Errors are ignored.
    /// Does nothing if there is no path, as in the simulator.
    pub fn write(&mut self, line: u8) {
        let Some(path) = &self.path else { return };
        if self.written == Some(line) {
            return;
        }
        if self.written.is_none()
            && let Some(directory) = path.parent()
        {
            let _ = fs::create_dir_all(directory);
        }
        self.written = Some(line);
        let _ = fs::write(path, line.to_string());
    }
}
