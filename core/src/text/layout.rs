//! Places lines in a picture, in any typeface.

use super::wrap::{self, Piece};
use super::{Align, Overflow, Strip, Style, Typeset, VerticalAlign};
use crate::chart;
use crate::picture::{BLACK, Picture, Rect, Size, WHITE};

/// The longest line that scrolls, in letters and in dots.
const MOST_SCROLLED: (usize, usize) = (1000, 20_000);
/// The letters that are left free before a scrolling line comes again.
const GAP: usize = 3;

pub struct Paragraph<P> {
    pub pieces: Vec<P>,
    pub is_right_to_left: bool,
}

/// The ink of a line: bit `y` of each column is its row `y`.
pub type Columns = Vec<u128>;

/// In dots.
#[derive(Clone, Copy)]
pub struct Spacing {
    pub line_height: usize,
    /// From the top of one line to the top of the next.
    pub pitch: usize,
    /// The rows of a line's `Columns` that lie above its top.
    pub overhang: usize,
    pub letter_width: usize,
    /// What the lines may use, in the middle of their place.
    pub room: Size,
}

pub trait Typeface {
    type Piece: Piece;

    fn spacing(&self) -> Spacing;
    fn width(&self, piece: &Self::Piece) -> usize;
    fn ellipsis(&self, is_right_to_left: bool) -> Vec<Self::Piece>;
    /// The pieces are in the order that they are read in.
    fn draw(&self, line: &[Self::Piece]) -> Columns;

    fn line_width(&self, line: &[Self::Piece]) -> usize {
        line.iter().map(|piece| self.width(piece)).sum()
    }
}

/// How a text lies in a typeface that has room for all its lines.
#[derive(Clone, Copy)]
pub struct Fit {
    pub keeps_words: bool,
    /// No line has to be wrapped, cut or scrolled.
    pub keeps_lines: bool,
}

impl Fit {
    /// Nothing is lost, broken or moved.
    pub fn is_whole(self, style: Style) -> bool {
        if style.overflow == Overflow::Wrap { self.keeps_words } else { self.keeps_lines }
    }
}

impl Spacing {
    fn lines(&self) -> usize {
        1 + self.room.height.saturating_sub(self.line_height) / self.pitch.max(1)
    }
}

type Line<'a, P> = (&'a [P], bool);

/// Each with whether it runs from right to left.
fn lines<'a, T: Typeface>(
    face: &'a T,
    text: &'a [Paragraph<T::Piece>],
    style: Style,
) -> impl Iterator<Item = Line<'a, T::Piece>> {
    let room =
        if style.overflow == Overflow::Wrap { face.spacing().room.width } else { usize::MAX };
    text.iter().flat_map(move |paragraph| {
        let lines = wrap::wrap(&paragraph.pieces, room, |piece| face.width(piece));
        lines.map(|line| (line, paragraph.is_right_to_left))
    })
}

/// `None` if there are too many lines.
pub fn fit<T: Typeface>(face: &T, text: &[Paragraph<T::Piece>], style: Style) -> Option<Fit> {
    let (spacing, mut all) = (face.spacing(), text.iter().map(|paragraph| &paragraph.pieces));
    let longest_word = |pieces: &Vec<_>| wrap::longest_word(pieces, |piece| face.width(piece));
    let has_room = spacing.line_height <= spacing.room.height
        && lines(face, text, style).nth(spacing.lines()).is_none();
    has_room.then(|| Fit {
        keeps_words: all.clone().all(|pieces| longest_word(pieces) <= spacing.room.width),
        keeps_lines: all.all(|pieces| face.line_width(pieces) <= spacing.room.width),
    })
}

/// What a picture leaves for its words, and where its bar goes.
pub fn divide(size: Size, style: Style) -> (Size, Option<Rect>) {
    let (height, margin) = ((size.height / 6).clamp(3, 12), margin(size));
    let bar = size.height.checked_sub(height + margin).filter(|_| style.bar.is_some());
    let bar = bar.map(|y| Rect { x: margin, y, size: Size::new(size.width - 2 * margin, height) });
    (Size::new(size.width, bar.map_or(size.height, |bar| bar.y.saturating_sub(1))), bar)
}

/// The dots that large type and bars leave free at each edge.
pub fn margin(size: Size) -> usize {
    (size.height.min(size.width) / 16).min(2)
}

pub fn lay_out<T: Typeface>(
    face: &T,
    text: &[Paragraph<T::Piece>],
    style: Style,
    size: Size,
) -> Typeset {
    let (spacing, (place, bar)) = (face.spacing(), divide(size, style));
    let (room, most_lines) = (spacing.room, spacing.lines());
    let mut lines: Vec<_> = lines(face, text, style).take(most_lines + 1).collect();
    let has_more = lines.len() > most_lines;
    lines.truncate(most_lines);
    let picture = Picture::filled(size, WHITE);
    let mut typeset =
        Typeset { picture, strips: Vec::new(), missing: Vec::new(), is_cut_off: has_more };

    let centred = |side: usize, used: usize| (side as isize - used as isize) / 2;
    let height = spacing.line_height + lines.len().saturating_sub(1) * spacing.pitch;
    let (left_edge, top_edge) =
        (centred(place.width, room.width), centred(place.height, room.height));
    let first_top = match style.valign {
        VerticalAlign::Top => top_edge,
        VerticalAlign::Middle => centred(place.height, height),
        VerticalAlign::Bottom => top_edge + room.height as isize - height as isize,
    };
    let longest = match style.overflow {
        Overflow::Scroll(_) => (MOST_SCROLLED.0 * spacing.letter_width).min(MOST_SCROLLED.1),
        _ => room.width,
    };
    for (row, (line, is_right_to_left)) in lines.iter().copied().enumerate() {
        let is_too_long = style.overflow != Overflow::Wrap && face.line_width(line) > longest;
        typeset.is_cut_off |= is_too_long && style.overflow != Overflow::Cut;
        let columns = if is_too_long || has_more && row + 1 == most_lines {
            face.draw(&with_ellipsis(face, (line, is_right_to_left), longest))
        } else {
            face.draw(line)
        };
        let top = first_top + (row * spacing.pitch) as isize - spacing.overhang as isize;
        let usual = match (text.len(), is_right_to_left) {
            (1, _) => Align::Center,
            (_, false) => Align::Left,
            (_, true) => Align::Right,
        };
        let left = match (style.overflow, style.align.unwrap_or(usual)) {
            (Overflow::Scroll(pace), _) if columns.len() > room.width => {
                let gap = (GAP * spacing.letter_width).min(64);
                typeset.strips.extend(Strip::of(columns, gap, top, is_right_to_left, pace));
                continue;
            }
            (_, Align::Left) => left_edge,
            (_, Align::Center) => centred(place.width, columns.len()),
            (_, Align::Right) => left_edge + room.width as isize - columns.len() as isize,
        };
        // Its accents and tails may be over the edge, but no more than those.
        let is_higher = spacing.line_height > place.height + place.height / 4;
        typeset.is_cut_off |= is_higher
            || style.overflow == Overflow::Wrap && columns.len() > place.width.max(room.width);
        paint(&mut typeset.picture, &columns, left, top);
    }
    if let Some((area, percent)) = bar.zip(style.bar) {
        chart::bar(&mut typeset.picture, area, f64::from(percent) / 100.0);
    }
    typeset
}

fn with_ellipsis<T: Typeface>(
    face: &T,
    (line, is_right_to_left): Line<'_, T::Piece>,
    room: usize,
) -> Vec<T::Piece> {
    let ellipsis = face.ellipsis(is_right_to_left);
    let room = room.saturating_sub(face.line_width(&ellipsis));
    [wrap::fitting(line, room, |piece| face.width(piece)), &ellipsis].concat()
}

fn paint(picture: &mut Picture, columns: &[u128], left: isize, top: isize) {
    let whole = Rect::of(picture.size());
    for (mut rest, x) in columns.iter().copied().zip(left..) {
        while rest != 0 {
            let y = top + rest.trailing_zeros() as isize;
            if whole.contains(x as usize, y as usize) {
                picture.row_mut(y as usize)[x as usize] = BLACK;
            }
            rest &= rest - 1;
        }
    }
}
