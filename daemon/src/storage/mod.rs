//! The files that outlast the process: the saved settings, and the state that a crashed process
//! hands over to the next one.

mod directories;
mod failure_count;
mod handover;
mod layer_files;
mod notice_files;
pub mod save_helper;
mod settings;

pub use directories::Directories;
pub use failure_count::FailureCount;
pub use handover::{Handover, ResumeState};
pub use layer_files::LayerFiles;
pub use notice_files::NoticeFiles;
pub use settings::SavedSettings;
