//! Moves the whole picture about, so that the same dots are not always the lit ones.

use std::time::Duration;

use crate::clock::Moment;
use crate::picture::{BLACK, Picture, Size, WHITE};

/// How far it goes each way, in dots.
const REACH: isize = 2;
const SIDE: isize = 2 * REACH + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shift {
    pub period: Duration,
    pub since: Moment,
}

impl Shift {
    fn steps(self, now: Moment) -> u128 {
        now.saturating_sub(self.since).as_nanos() / self.period.as_nanos().max(1)
    }

    pub fn next_step(self, now: Moment) -> Moment {
        self.since + Duration::from_nanos(((self.steps(now) + 1) * self.period.as_nanos()) as u64)
    }

    /// From the middle it winds through every place, a dot at a time, and back again.
    fn offset(self, now: Moment) -> [isize; 2] {
        let last = SIDE * SIDE - 1;
        let step = ((self.steps(now) + last as u128 / 2) % (2 * last as u128)) as isize;
        let place = last - (step - last).abs();
        let (row, along) = (place / SIDE, place % SIDE);
        [if row % 2 == 0 { along - REACH } else { REACH - along }, row - REACH]
    }

    /// It moves only as far as there is bare ground to give up. The ground is the commoner of
    /// black and white, or the grey of the corner.
    pub fn apply(self, picture: &mut Picture, now: Moment) {
        let (Size { width, height }, [x, y]) = (picture.size(), self.offset(now));
        let light = picture.pixels().iter().map(|dot| u32::from(*dot >> 7)).sum::<u32>() as usize;
        let ground = match picture.pixels()[0] {
            BLACK | WHITE if 2 * light > width * height => WHITE,
            BLACK | WHITE => BLACK,
            grey => grey,
        };
        let room = |wanted: isize, side: usize, is_bare: &dyn Fn(usize) -> bool| {
            let leaving = (0..wanted.unsigned_abs().min(side))
                .map(|n| if wanted < 0 { n } else { side - 1 - n });
            leaving.take_while(|at| is_bare(*at)).count() as isize * wanted.signum()
        };
        let x = room(x, width, &|x| (0..height).all(|y| picture.row(y)[x] == ground));
        let y = room(y, height, &|y| picture.row(y).iter().all(|dot| *dot == ground));
        // What leaves one edge is bare, so it can come in again at the other.
        let by = (y * width as isize + x).rem_euclid((width * height) as isize);
        picture.pixels_mut().rotate_right(by as usize);
    }
}
