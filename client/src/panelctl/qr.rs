//! `panelctl qr`

use std::ffi::OsString;

use crate::failure::{Failure, Outcome};
use crate::target::{Target, mention_if_covered};
use crate::{args, in_dots, input};

pub async fn show(target: &Target, words: &[OsString], notice: &args::Notice) -> Outcome {
    let text = match input::joined(words) {
        Some(bytes) => input::text(&bytes)?,
        None => input::text(&input::all_of_stdin()?)?.trim_end_matches(['\r', '\n']).into(),
    };
    let (panel, notice) = (target.glass().await?, notice.for_the_daemon());
    let picture = paneld_render::qr::draw(&text, in_dots(panel.size())).map_err(Failure::Usage)?;
    panel.post_picture(&notice, panel.size(), picture.pixels()).await?;
    mention_if_covered(&panel, &notice.name).await
}
