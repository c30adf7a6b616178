//! Moves the whole picture about, so that the same dots are not always the lit ones.

use std::time::Duration;

use crate::clock::Moment;
use crate::picture::{BLACK, Levels, Picture, Size, WHITE};

/// How far it goes each way, in dots.
const MAX_OFFSET: isize = 2;
const POSITIONS_PER_AXIS: isize = 2 * MAX_OFFSET + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shift {
    pub period: Duration,
    pub since: Moment,
}

impl Shift {
    fn steps(self, now: Moment) -> u128 {
        now.saturating_duration_since(self.since).as_nanos() / self.period.as_nanos().max(1)
    }

    pub fn next_step(self, now: Moment) -> Moment {
        self.since + Duration::from_nanos(((self.steps(now) + 1) * self.period.as_nanos()) as u64)
    }

    /// From the middle it winds through every place, a dot at a time, and back again.
    fn offset(self, now: Moment) -> [isize; 2] {
        let last = POSITIONS_PER_AXIS * POSITIONS_PER_AXIS - 1;
        let step = ((self.steps(now) + last as u128 / 2) % (2 * last as u128)) as isize;
        let place = last - (step - last).abs();
        let (row, along) = (place / POSITIONS_PER_AXIS, place % POSITIONS_PER_AXIS);
        [if row % 2 == 0 { along - MAX_OFFSET } else { MAX_OFFSET - along }, row - MAX_OFFSET]
    }

    /// It moves only as far as there is bare background to give up.
    pub fn apply(self, picture: &mut Picture, now: Moment) {
        let (Size { width, height }, [x, y]) = (picture.size(), self.offset(now));
        let ground = most_common_shade(picture);
        let room = |wanted: isize, side: usize, is_free: &dyn Fn(usize) -> bool| {
            leaving(wanted, side).take_while(|at| is_free(*at)).count() as isize * wanted.signum()
        };
        let x =
            room(x, width, &|x| is_background(ground, picture.pixels()[x..].iter().step_by(width)));
        let y = room(y, height, &|y| is_background(ground, picture.row(y).iter()));
        // What leaves one edge comes in again at the other, as plain ground.
        leaving(x, width).for_each(|x| (0..height).for_each(|y| picture.row_mut(y)[x] = ground));
        leaving(y, height).for_each(|y| picture.row_mut(y).fill(ground));
        let by = (y * width as isize + x).rem_euclid((width * height) as isize);
        picture.pixels_mut().rotate_right(by as usize);
    }
}

/// The rows or columns, of so many, that a move `by` so many pushes over the edge.
fn leaving(by: isize, side: usize) -> impl Iterator<Item = usize> {
    (0..by.unsigned_abs().min(side)).map(move |n| if by < 0 { n } else { side - 1 - n })
}

fn most_common_shade(picture: &Picture) -> u8 {
    let dots = picture.pixels();
    let count = |shade: &u8| dots.iter().map(|dot| u32::from(dot == shade)).sum::<u32>() as usize;
    // Most pictures need no count of each grey.
    let plain = [BLACK, WHITE].into_iter().find(|shade| 2 * count(shade) >= dots.len());
    let levels = (BLACK..=WHITE).step_by(Levels::Sixteen.step().into());
    plain.or_else(|| levels.max_by_key(count)).unwrap_or(BLACK)
}

/// A background between two greys is dithered, so single dots of the next level may lie on the `ground`.
fn is_background<'a>(ground: u8, mut line: impl Iterator<Item = &'a u8> + Clone) -> bool {
    line.clone().zip(line.clone().skip(1)).all(|(one, next)| *one == ground || *next == ground)
        && line.all(|dot| dot.abs_diff(ground) <= Levels::Sixteen.step())
}
