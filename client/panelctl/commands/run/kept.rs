//! Converts the picture that `--keep` left on the panel back to the contents of the emulated
//! device, so that the next program can continue drawing on it.

use paneld_core::picture::{BLACK, Conversion, Filter, Picture, Placement, Size, spans};

/// Undoes the scaling and inversion of `conversion`: returns a picture of `size` pixels that gives
/// `kept` (the picture that an earlier program left on the panel) when it is converted for the
/// panel. `placement` overrides the position and scale that `conversion` would choose. Pixels that
/// do not appear on the panel are black.
pub fn reverse_conversion(
    kept: &Picture,
    size: Size,
    conversion: Conversion,
    placement: Option<Placement>,
) -> Picture {
    let mut picture = Picture::filled(size, BLACK);
    let placement = placement.or_else(|| Placement::new(size, None, conversion.scale, kept.size()));
    let Some(Placement { from, to }) = placement else { return picture };
    // Each dot fills the block of pixels that would be averaged into it.
    for (rows, y) in spans(from.size.height, to.size.height, Filter::Average).zip(to.y..) {
        for row in rows {
            let pixels = &mut picture.row_mut(from.y + row)[from.x..];
            let dots = &kept.row(y)[to.x..];
            for (columns, dot) in spans(from.size.width, to.size.width, Filter::Average).zip(dots) {
                pixels[columns].fill(if conversion.invert { !dot } else { *dot });
            }
        }
    }
    picture
}
