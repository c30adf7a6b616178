//! From the picture that `--keep` has left on the panel back to the device that it was drawn on.

use paneld_core::picture::{BLACK, Conversion, Filter, Picture, Placement, Size, spans};

/// A picture of this `size` that comes out as `kept`, when it is converted as `how` says or put
/// where `placement` does.
pub fn reverse_conversion(
    kept: &Picture,
    size: Size,
    how: Conversion,
    placement: Option<Placement>,
) -> Picture {
    let mut picture = Picture::filled(size, BLACK);
    let placement = placement.or_else(|| Placement::new(size, None, how.scale, kept.size()));
    let Some(Placement { from, to }) = placement else { return picture };
    for (rows, y) in spans(from.size.height, to.size.height, Filter::Average).zip(to.y..) {
        for row in rows {
            let (pixels, dots) =
                (&mut picture.row_mut(from.y + row)[from.x..], &kept.row(y)[to.x..]);
            for (columns, dot) in spans(from.size.width, to.size.width, Filter::Average).zip(dots) {
                pixels[columns].fill(if how.invert { !dot } else { *dot });
            }
        }
    }
    picture
}
