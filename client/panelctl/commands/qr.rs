//! `panelctl qr`

use std::ffi::OsString;

use paneld_core::theme::Theme;
use paneld_render::qr;

use crate::args;
use crate::shared::failure::{Failure, Outcome};
use crate::shared::geometry::to_client_size;
use crate::shared::target::Target;
use crate::shared::user_input;

pub async fn run(target: &Target, words: &[OsString], notice: &args::Notice) -> Outcome {
    let text = match user_input::joined(words) {
        Some(bytes) => user_input::text(&bytes)?,
        None => {
            user_input::text(&user_input::read_stdin()?)?.trim_end_matches(['\r', '\n']).into()
        }
    };
    let cog = target.cog_handle().await?;
    let (notice, room) = notice.to_notice("qr", &cog)?;
    // A scanner needs dark on light, whatever the panel does to it afterwards.
    let code = Theme::Light.before_inversion(cog.is_inverted());
    let picture = qr::draw(&text, room, code, cog.theme()).map_err(Failure::Usage)?;
    let id =
        cog.panel.post_picture_with_id(&notice, to_client_size(room), picture.pixels()).await?;
    Ok(cog.mention_if_covered(id).await?)
}
