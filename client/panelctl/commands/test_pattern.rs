//! `panelctl test-pattern`, which shows a picture for checking a module's offsets and mirroring,
//! and prints how to correct them.

use paneld_client::Notice;
use paneld_core::picture::Levels;

use crate::shared::failure::Outcome;
use crate::shared::output::print_line;
use crate::shared::target::Target;
use crate::shared::test_pattern;

/// The instructions for the user. `{rows}` is replaced by the advice on rows for the controller.
const ADVICE: &str = "\
You should see a frame right at the edge: solid at the top, left and right, dashed at
the bottom, black on white whatever the theme. A triangle fills the top left corner.
Marks lie every 4 dots along the top and left, longer every 16.
`panelctl clear` takes it down.

If instead                                 set this in paneld.toml, then `panelctl reload`
  the triangle is at the top right         mirror_x = true
  the triangle is at the bottom left       mirror_y = true
  the triangle is at the bottom right      both of these, or rotate = 180
  the left edge is cut off                 raise column_offset by the dots missing (count the marks)
  the right edge is cut off                lower column_offset likewise
{rows}
  it is light on dark                      negative = true (or false)
  it is faint, or all dark                 try `panelctl contrast`; on an LCD, then ratio and volume

Mend the offsets first. They are those of the glass, so judge them without rotate or mirroring.";

/// The advice on `row_offset` for a black and white panel.
const ROW_OFFSET: &str =
    "  the top edge is cut off                  raise row_offset by the rows missing";
/// The further advice on rows for a controller whose rows can be wired in several ways.
const ROW_WIRING: &str = "
  the dashed row is above the solid one    extra_row = \"top\" (or back to \"bottom\")
  rows are interleaved or missing          on an SSD130x or SH1106, com_pins = 0x02 (or 0x12)";
/// The advice on rows for a grey OLED. Its `row_offset` is the controller's display offset, so a
/// higher value moves the picture up.
const ROWS_OF_GREY_GLASS: &str =
    "  the top edge is cut off                  lower row_offset by the rows missing; after 0 comes 127
  the bottom edge is cut off               raise row_offset likewise
  rows are interleaved or missing          set remap as the module's maker does";

/// The advice on the test pattern's bar of 16 grey levels, which only a grey OLED shows.
const ADVICE_ON_GREYS: &str = "
The band under the size has 16 steps from black to white. If two look alike, raise the later one's
number in grey_table.";

/// Posts the test pattern as a notice on the panel, and prints the advice for its controller.
pub async fn run(target: &Target) -> Outcome {
    let cog = target.cog_handle().await?;
    let panel = &cog.panel;
    let picture = test_pattern::draw(cog.size(), cog.levels());
    let id = panel.post_picture_with_id(&Notice::default(), panel.size(), picture.pixels()).await?;
    cog.warn_if_covered(id).await?;
    let module = paneld_config::module_for(&cog.status.model);
    let has_row_wiring_keys =
        module.as_ref().is_none_or(|module| module.controller.has_row_wiring_keys);
    let (rows, on_greys) = match cog.levels() {
        Levels::Sixteen => (ROWS_OF_GREY_GLASS.into(), ADVICE_ON_GREYS),
        Levels::Two if !has_row_wiring_keys => (ROW_OFFSET.into(), ""),
        Levels::Two => ([ROW_OFFSET, ROW_WIRING].concat(), ""),
    };
    let advice = ADVICE.replace("{rows}", &rows);
    let offset = module.map(|module| {
        format!("Unless it is set, this model's column_offset is {}.", module.column_offset)
    });
    advice.lines().chain(offset.as_deref()).chain(on_greys.lines()).try_for_each(print_line)
}
