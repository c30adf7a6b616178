//! `panelctl qr` shows a QR code as a notice.

use std::ffi::OsString;

use paneld_core::theme::Theme;
use paneld_render::qr;

use crate::args;
use crate::shared::failure::{Failure, Outcome};
use crate::shared::geometry::to_client_size;
use crate::shared::target::Target;
use crate::shared::user_input;

/// Posts a notice with a QR code that holds `words`, joined by spaces. If there are no words, or
/// only `-`, the code holds the text on stdin without its trailing line breaks.
pub async fn run(target: &Target, words: &[OsString], notice: &args::Notice) -> Outcome {
    let text = match user_input::join_words(words) {
        Some(bytes) => user_input::decode_text(&bytes)?,
        None => {
            let bytes = user_input::read_stdin()?;
            user_input::decode_text(&bytes)?.trim_end_matches(['\r', '\n']).into()
        }
    };
    let cog = target.cog_handle().await?;
    let (notice, room) = notice.to_notice("qr", &cog)?;
    // A scanner needs dark on light, so compensate if the panel inverts the picture.
    let code_theme = Theme::Light.before_inversion(cog.is_inverted());
    let picture = qr::draw(&text, room, code_theme, cog.theme()).map_err(Failure::Usage)?;
    let id =
        cog.panel.post_picture_with_id(&notice, to_client_size(room), picture.pixels()).await?;
    Ok(cog.warn_if_covered(id).await?)
}
