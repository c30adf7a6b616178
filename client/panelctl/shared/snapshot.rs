//! Fetches the picture that a panel is showing.

use paneld_client::Panel;
use paneld_core::picture::Picture;

use crate::shared::failure::Outcome;
use crate::shared::geometry::to_core_size;

/// Asks the daemon for the picture that `panel` is showing now.
pub async fn current_picture(panel: &Panel) -> Outcome<Picture> {
    let snapshot = panel.snapshot().await?;
    let mut pixels = snapshot.pixels.into_iter();
    Ok(Picture::from_fn(to_core_size(snapshot.size), |_, _| pixels.next().unwrap_or(0)))
}
