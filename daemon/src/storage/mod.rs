//! All that outlasts the process: saved settings, and what a crash hands over to the next one.

mod failures;
mod folders;
mod handover;
mod layer_files;
mod notice_files;
pub mod save_helper;
mod settings;

pub use failures::Failures;
pub use folders::Folders;
pub use handover::{Handover, Resume};
pub use layer_files::LayerFiles;
pub use notice_files::NoticeFiles;
pub use settings::SavedSettings;
