//! The pixel shift, which protects against burn-in. It slowly moves the whole picture around, so
//! that the same dots are not always lit.

use std::time::Duration;

use crate::clock::Moment;
use crate::picture::{BLACK, Levels, Picture, Size, WHITE};

/// The maximum distance that the burn-in protection moves the picture from its normal position in
/// each direction, in dots.
const MAX_OFFSET: isize = 2;
/// The number of different offsets along each axis, from `-MAX_OFFSET` to `MAX_OFFSET`.
const POSITIONS_PER_AXIS: isize = 2 * MAX_OFFSET + 1;

/// The schedule of a pixel shift, which moves the picture by one dot at regular intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shift {
    /// The time between two steps of one dot.
    pub period: Duration,
    /// The time at which shifting began, with the picture in its normal position.
    pub start: Moment,
}

impl Shift {
    /// Returns the number of whole periods between the start and `now`.
    fn elapsed_steps(self, now: Moment) -> u128 {
        now.saturating_duration_since(self.start).as_nanos() / self.period.as_nanos().max(1)
    }

    /// Returns the time of the first one-dot move after `now`.
    pub fn next_step(self, now: Moment) -> Moment {
        let nanos = (self.elapsed_steps(now) + 1) * self.period.as_nanos();
        self.start + Duration::from_nanos(nanos as u64)
    }

    /// Returns the scheduled offset at `now`, as `[x, y]` in dots to the right and down.
    ///
    /// The offset starts in the middle of a square of positions, and snakes through all of them row
    /// by row, one dot at a time. At each end of that path it turns back.
    fn offset(self, now: Moment) -> [isize; 2] {
        let last_position = POSITIONS_PER_AXIS * POSITIONS_PER_AXIS - 1;
        let middle = last_position as u128 / 2;
        let round_trip = 2 * last_position as u128;
        let step = ((self.elapsed_steps(now) + middle) % round_trip) as isize;
        let position = last_position - (step - last_position).abs();
        let row = position / POSITIONS_PER_AXIS;
        let column = position % POSITIONS_PER_AXIS;
        let x = if row % 2 == 0 { column - MAX_OFFSET } else { MAX_OFFSET - column };
        [x, row - MAX_OFFSET]
    }

    /// Moves `picture` by the offset that is scheduled for `now`. The move is limited so that only
    /// background, and never content, is pushed over an edge.
    pub fn apply(self, picture: &mut Picture, now: Moment) {
        let Size { width, height } = picture.size();
        let [wanted_x, wanted_y] = self.offset(now);
        let background = most_common_shade(picture);
        let offset_x = limit_offset(wanted_x, width, |x| {
            is_background(background, picture.pixels()[x..].iter().step_by(width))
        });
        let offset_y =
            limit_offset(wanted_y, height, |y| is_background(background, picture.row(y).iter()));

        // Rotating the buffer brings what leaves at one edge back in at the opposite edge, so first
        // make it plain background.
        for x in lines_pushed_out(offset_x, width) {
            for y in 0..height {
                picture.row_mut(y)[x] = background;
            }
        }
        for y in lines_pushed_out(offset_y, height) {
            picture.row_mut(y).fill(background);
        }
        let rotation = (offset_y * width as isize + offset_x).rem_euclid((width * height) as isize);
        picture.pixels_mut().rotate_right(rotation as usize);
    }
}

/// Reduces the signed offset `wanted` until it only pushes blank lines (rows or columns) over the
/// edge. The axis has `line_count` lines, and `is_blank` is called with the index of a line.
fn limit_offset(wanted: isize, line_count: usize, is_blank: impl Fn(usize) -> bool) -> isize {
    let blank_count =
        lines_pushed_out(wanted, line_count).take_while(|line| is_blank(*line)).count();
    blank_count as isize * wanted.signum()
}

/// Returns the indexes of the lines (rows or columns), out of `line_count`, that a move by `offset`
/// dots pushes over the edge. The outermost comes first.
fn lines_pushed_out(offset: isize, line_count: usize) -> impl Iterator<Item = usize> {
    (0..offset.unsigned_abs().min(line_count))
        .map(move |depth| if offset < 0 { depth } else { line_count - 1 - depth })
}

/// Returns the most frequent of the 16 grey levels in `picture`, which is taken as its background.
fn most_common_shade(picture: &Picture) -> u8 {
    let dots = picture.pixels();
    let count = |shade: &u8| dots.iter().map(|dot| u32::from(dot == shade)).sum::<u32>() as usize;
    // Most pictures are at least half black or half white, which saves counting each grey.
    for shade in [BLACK, WHITE] {
        if 2 * count(&shade) >= dots.len() {
            return shade;
        }
    }
    let levels = (BLACK..=WHITE).step_by(Levels::Sixteen.step().into());
    levels.max_by_key(count).unwrap_or(BLACK)
}

/// Returns true if `line`, a row or column of dots, contains nothing but the shade `background`.
///
/// A background between two greys is dithered, so isolated dots of an adjacent level are allowed.
fn is_background<'a>(background: u8, mut line: impl Iterator<Item = &'a u8> + Clone) -> bool {
    let mut pairs = line.clone().zip(line.clone().skip(1));
    pairs.all(|(dot, next)| *dot == background || *next == background)
        && line.all(|dot| dot.abs_diff(background) <= Levels::Sixteen.step())
}
