//! `panelctl contrast` prints or sets a COG's contrast.

use paneld_client::Adjustment;

use crate::shared::failure::Outcome;
use crate::shared::output::print_line;
use crate::shared::target::Target;

/// Prints the contrast if `value` is `None`. Otherwise sets it (`50`), or steps it (`+10%`) and
/// prints the result.
pub async fn run(target: &Target, value: Option<String>) -> Outcome {
    let adjustment = value.map(|value| value.parse()).transpose()?;
    let panel = target.cog().await?;
    match adjustment {
        None => print_line(panel.status().await?.cog().map_or(0, |cog| cog.contrast)),
        Some(Adjustment::To(value)) => Ok(panel.set_contrast(value).await?),
        Some(Adjustment::By(step)) => print_line(panel.step_contrast(step).await?),
    }
}
