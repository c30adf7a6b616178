//! `panelctl test-pattern`

use paneld_client::Notice;
use paneld_core::picture::{BLACK, Levels, Picture, Size, WHITE};
use paneld_core::text;

use crate::cog_handle::CogHandle;
use crate::failure::Outcome;
use crate::say;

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
  the top edge is cut off                  raise row_offset by the rows missing
  the dashed row is above the solid one    extra_row = \"top\" (or back to \"bottom\")
  rows are interleaved or missing          on an SSD130x or SH1106, com_pins = 0x02 (or 0x12)
  it is light on dark                      negative = true (or false)
  it is faint, or all dark                 try `panelctl contrast`; on an LCD, then ratio and volume

Mend the offsets first. They are those of the glass, so judge them without rotate or mirroring.";

const ADVICE_ON_GREYS: &str = "
The band under the size has 16 steps from black to white. If two look alike, raise the later one's
number in grey_table. If rows are interleaved, set remap as the module's maker does.";

pub async fn show(cog: &CogHandle) -> Outcome {
    let (panel, picture) = (&cog.panel, draw(cog.size(), cog.levels()));
    let id = panel.post_picture_with_id(&Notice::default(), panel.size(), picture.pixels()).await?;
    cog.mention_if_covered(id).await?;
    let on_greys = if cog.levels() == Levels::Two { "" } else { ADVICE_ON_GREYS };
    let module = paneld_config::module_for(&cog.status.model);
    let is_large = module.as_ref().is_some_and(|own| !own.controller.family.has_eight_pages());
    let applies =
        |line: &&str| !is_large || !line.contains("extra_row") && !line.contains("com_pins");
    let offset = module.map(|own| {
        format!("Unless it is set, this model's column_offset is {}.", own.column_offset)
    });
    ADVICE
        .lines()
        .filter(applies)
        .chain(offset.as_deref())
        .chain(on_greys.lines())
        .try_for_each(say)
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
            let step = |x, _| (x * levels.count() as usize / room.width) as u8 * levels.step();
            let band = Picture::from_fn(Size::new(room.width, of_the_band), step);
            picture.blit(&band, MARGIN, MARGIN + label.height);
        }
    }
    picture
}
