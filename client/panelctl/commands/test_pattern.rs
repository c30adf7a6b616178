//! `panelctl test-pattern`

use paneld_client::Notice;
use paneld_core::picture::{BLACK, Levels, Picture, Size, WHITE};
use paneld_core::text;

use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::Outcome;
use crate::shared::output::say;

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

/// What takes the place of `{rows}`.
const ROW_OFFSET: &str =
    "  the top edge is cut off                  raise row_offset by the rows missing";
const ROWS_OF_SMALL_GLASS: &str = "
  the dashed row is above the solid one    extra_row = \"top\" (or back to \"bottom\")
  rows are interleaved or missing          on an SSD130x or SH1106, com_pins = 0x02 (or 0x12)";
/// Its `row_offset` is the controller's own, which moves the picture up.
const ROWS_OF_GREY_GLASS: &str =
    "  the top edge is cut off                  lower row_offset by the rows missing; after 0 comes 127
  the bottom edge is cut off               raise row_offset likewise
  rows are interleaved or missing          set remap as the module's maker does";

const ADVICE_ON_GREYS: &str = "
The band under the size has 16 steps from black to white. If two look alike, raise the later one's
number in grey_table.";

pub async fn show(cog: &CogHandle) -> Outcome {
    let (panel, picture) = (&cog.panel, draw(cog.size(), cog.levels()));
    let id = panel.post_picture_with_id(&Notice::default(), panel.size(), picture.pixels()).await?;
    cog.mention_if_covered(id).await?;
    let module = paneld_config::module_for(&cog.status.model);
    let has_row_wiring_keys =
        module.as_ref().is_none_or(|module| module.controller.has_row_wiring_keys);
    let (rows, on_greys) = match cog.levels() {
        Levels::Sixteen => (ROWS_OF_GREY_GLASS.into(), ADVICE_ON_GREYS),
        Levels::Two if !has_row_wiring_keys => (ROW_OFFSET.into(), ""),
        Levels::Two => ([ROW_OFFSET, ROWS_OF_SMALL_GLASS].concat(), ""),
    };
    let advice = ADVICE.replace("{rows}", &rows);
    let offset = module.map(|own| {
        format!("Unless it is set, this model's column_offset is {}.", own.column_offset)
    });
    advice.lines().chain(offset.as_deref()).chain(on_greys.lines()).try_for_each(say)
}

fn draw(size: Size, levels: Levels) -> Picture {
    const MARGIN: usize = 10;
    let Size { width, height } = size;
    let mut picture = Picture::from_fn(size, |x, y| {
        let mark = |along: usize, depth: usize| {
            along.is_multiple_of(4) && depth <= if along.is_multiple_of(16) { 5 } else { 2 }
        };
        let dark = match y == height - 1 {
            true => x % 8 < 4,
            false => x == 0 || y == 0 || x == width - 1 || x + y < 14 || mark(x, y) || mark(y, x),
        };
        if dark { BLACK } else { WHITE }
    });
    if width > 2 * MARGIN && height > 2 * MARGIN {
        let room = Size::new(width - 2 * MARGIN, height - 2 * MARGIN);
        let of_the_band = if levels == Levels::Two { 0 } else { room.height / 3 };
        let label = Size::new(room.width, room.height - of_the_band);
        picture.blit(&text::render(&size.to_string(), label), MARGIN, MARGIN);
        if of_the_band > 0 {
            // Its outline shows where the white step ends.
            let is_outline = |x, y| x == room.width - 1 || y == 0 || y == of_the_band - 1;
            let step = |x, y| match is_outline(x, y) {
                true => BLACK,
                false => (x * levels.count() as usize / room.width) as u8 * levels.step(),
            };
            let band = Picture::from_fn(Size::new(room.width, of_the_band), step);
            picture.blit(&band, MARGIN, MARGIN + label.height);
        }
    }
    picture
}
