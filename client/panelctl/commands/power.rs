//! `panelctl power`, and its short forms `panelctl on` and `panelctl off`.

use paneld_client::Need;

use crate::args::Power;
use crate::shared::failure::Outcome;
use crate::shared::target::Target;

/// Switches the panel on or off, and waits until it has reached that state.
pub async fn run(target: &Target, state: Power) -> Outcome {
    let panel = target.panel(Need::Any).await?;
    Ok(panel.set_power(state == Power::On).await?)
}
