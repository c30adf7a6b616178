//! Draws pictures in a terminal, using Unicode half blocks or braille patterns.

use std::io::{self, Write};

use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{
    BLACK, Conversion, Dither, Levels, Picture, Placement, Scale, Size, WHITE, still,
};

/// Returns the size of the terminal on stdout in columns and rows, or 80 by 24 if it is unknown.
pub fn size() -> Size {
    match rustix::termios::tcgetwinsize(io::stdout()) {
        Ok(size) if size.ws_col > 0 => Size::new(size.ws_col.into(), size.ws_row.into()),
        _ => Size::new(80, 24),
    }
}

/// Renders `picture` as lines of half blocks without colour codes, for output that is not a
/// terminal. Each character shows two dots, one above the other. Black dots are filled and white
/// ones blank, and a pair that has a grey dot is hatched.
pub fn plain_lines(picture: &Picture) -> Vec<String> {
    render_lines(picture, &HALF_BLOCKS, |dots, line| {
        if dots.iter().any(|dot| is_grey(dot.shade)) {
            // Each hatching covers a third of the 256 shades.
            let mean = mean_shade(dots.iter()).unwrap_or(BLACK);
            line.push(['▓', '▒', '░'][usize::from(mean / 86)]);
        } else {
            line.push((HALF_BLOCKS.character)(ink_bits(dots, |shade| shade == BLACK)));
        }
    })
}

/// Renders `picture` in its true shades, as lines with ANSI colour codes, for an area of `room`
/// columns and rows.
///
/// The lines use half blocks if those fit, and otherwise the denser braille. If braille does not
/// fit either, the picture is shrunk, and a last line tells the user how much more room it needs.
/// If `room` has fewer than two rows, the picture is never shrunk.
pub fn coloured_lines(picture: &Picture, room: Size) -> Vec<String> {
    let size = picture.size();
    // A braille character shows 2 by 4 dots.
    let needed = Size::new(size.width.div_ceil(2), size.height.div_ceil(4));
    let lacking =
        [needed.width.saturating_sub(room.width), needed.height.saturating_sub(room.height)];
    if lacking == [0; 2] || room.height < 2 {
        return render_coloured(picture, room);
    }
    // Leave the last row free for the message.
    let dots = Size::new(size.width.min(2 * room.width), size.height.min(4 * (room.height - 1)));
    let fitted = Placement::new(size, None, Scale::Fit, dots).unwrap_or_default().to.size;
    let conversion =
        Conversion { levels: Levels::Sixteen, dither: Dither::Threshold, ..Conversion::default() };
    let shrunk = still::convert(picture, conversion, Diffusion::Off, fitted);
    let mut lines = render_coloured(shrunk.as_ref().unwrap_or(picture), Size::default());
    let more = lacking.iter().zip(["columns", "rows"]).filter(|(count, _)| **count > 0);
    let more: Vec<_> = more.map(|(count, what)| format!("{count} more {what}")).collect();
    lines.push(format!("To see every dot, give the terminal {}.", more.join(" and ")));
    lines
}

/// Renders `picture` at full size as lines with ANSI colour codes. Uses half blocks if they fit in
/// `room` columns and rows, and braille otherwise.
fn render_coloured(picture: &Picture, room: Size) -> Vec<String> {
    let size = picture.size();
    let has_room = size.width <= room.width && size.height.div_ceil(2) <= room.height;
    let cell = if has_room { &HALF_BLOCKS } else { &BRAILLE };
    // Braille's dots do not fill their cell, so the more common shade has to be the background.
    let dark_count = picture.pixels().iter().filter(|shade| **shade < 128).count();
    let ink_is_dark = 2 * dark_count <= picture.pixels().len();
    let ink = if ink_is_dark { BLACK } else { WHITE };
    let mut current_colours = [0; 2];
    let lines = render_lines(picture, cell, |dots, line| {
        // A character has only two colours, so split the cell's dots into ink and background at
        // the midpoint of their shades, and give each group its mean shade.
        let shades = || dots.iter().map(|dot| u16::from(dot.shade));
        let extremes = (shades().min(), shades().max());
        let is_ink = |shade: u8| match extremes {
            (Some(low), Some(high)) if low < high => {
                let is_dark = 2 * u16::from(shade) < low + high;
                is_dark == ink_is_dark
            }
            _ => shade == ink,
        };
        let foreground = mean_shade(dots.iter().filter(|dot| is_ink(dot.shade))).unwrap_or(ink);
        let background = mean_shade(dots.iter().filter(|dot| !is_ink(dot.shade))).unwrap_or(!ink);
        let colours = [palette_grey(foreground), palette_grey(background)];
        if colours != current_colours || line.is_empty() {
            current_colours = colours;
            *line += &format!("\x1b[38;5;{};48;5;{}m", colours[0], colours[1]);
        }
        line.push((cell.character)(ink_bits(dots, is_ink)));
    });
    lines.into_iter().map(|line| line + "\x1b[0m").collect()
}

/// A way of showing a small rectangle of dots as one terminal character.
struct Cell {
    /// The bit that stands for each dot of the rectangle, row by row.
    bits: &'static [&'static [u32]],
    /// Returns the character for a bit mask of the dots that are drawn in the foreground colour.
    character: fn(u32) -> char,
}

/// The mapping that shows 1 by 2 dots as a half-block character.
const HALF_BLOCKS: Cell =
    Cell { bits: &[&[1], &[2]], character: |bits| [' ', '▀', '▄', '█'][bits as usize] };
/// The mapping that shows 2 by 4 dots as a braille pattern (U+2800 to U+28FF).
const BRAILLE: Cell = Cell {
    bits: &[&[0x01, 0x08], &[0x02, 0x10], &[0x04, 0x20], &[0x40, 0x80]],
    character: |bits| char::from_u32(0x2800 + bits).unwrap_or(' '),
};

/// A dot of the picture within one character cell.
struct Dot {
    /// The dot's shade, from 0 (black) to 255 (white).
    shade: u8,
    /// The bit that stands for the dot in its cell's bit mask.
    bit: u32,
}

/// Divides `picture` into cells (the dots that one character shows), and returns one line of text
/// for each row of cells. `draw` is called with the dots of each cell, and appends that cell's text
/// to the line.
fn render_lines(
    picture: &Picture,
    cell: &Cell,
    mut draw: impl FnMut(&[Dot], &mut String),
) -> Vec<String> {
    let Size { width, height } = picture.size();
    let mut dots = Vec::new();
    let line = |top| {
        let mut line = String::new();
        for left in (0..width).step_by(cell.bits[0].len()) {
            dots.clear();
            for (y, bits) in (top..height).zip(cell.bits) {
                let shades = picture.row(y)[left..].iter();
                dots.extend(shades.zip(bits.iter()).map(|(&shade, &bit)| Dot { shade, bit }));
            }
            draw(&dots, &mut line);
        }
        line
    };
    (0..height).step_by(cell.bits.len()).map(line).collect()
}

/// Returns true if `shade` is neither pure black nor pure white.
fn is_grey(shade: u8) -> bool {
    !matches!(shade, BLACK | WHITE)
}

/// Returns the bit mask of the `dots` whose shade satisfies `is_ink`. Those are the dots that their
/// character draws in the foreground colour.
fn ink_bits(dots: &[Dot], is_ink: impl Fn(u8) -> bool) -> u32 {
    dots.iter().filter(|dot| is_ink(dot.shade)).map(|dot| dot.bit).sum()
}

/// Returns the mean shade of `dots`, rounded down, or `None` if there are no dots.
fn mean_shade<'a>(dots: impl Iterator<Item = &'a Dot>) -> Option<u8> {
    let mut sum = 0u16;
    let mut count = 0;
    for dot in dots {
        sum += u16::from(dot.shade);
        count += 1;
    }
    sum.checked_div(count).map(|mean| mean as u8)
}

/// Returns the index of the colour nearest to `shade` in a terminal's 256-colour palette. Index 16
/// is black, 231 is white, and those from 232 on are the greys 8, 18, 28 and so on.
fn palette_grey(shade: u8) -> u8 {
    match shade {
        ..4 => 16,
        247.. => 231,
        _ => 232 + ((shade - 3) / 10).min(23),
    }
}

/// A guard for drawing on the terminal's alternate screen. Dropping it restores the normal screen,
/// the cursor and line wrapping.
pub struct FullScreen {
    /// The lines that are on the screen now, from the top.
    shown: Vec<String>,
    /// The terminal's size in columns and rows when it was last drawn.
    size: Size,
}

impl FullScreen {
    /// Switches stdout to the alternate screen, hides the cursor and turns off line wrapping.
    pub fn enter() -> io::Result<Self> {
        write_stdout("\x1b[?1049h\x1b[?25l\x1b[?7l")?;
        Ok(Self { shown: Vec::new(), size: Size::default() })
    }

    /// Replaces the screen's contents with `lines`, dropping those that do not fit. Sends only the
    /// lines that changed, which matters over SSH.
    pub fn show(&mut self, mut lines: Vec<String>) -> io::Result<()> {
        let mut out = String::new();
        let old_size = std::mem::replace(&mut self.size, size());
        if self.size != old_size || lines.len() < self.shown.len() {
            // Clear the screen, and draw every line again.
            self.shown.clear();
            out += "\x1b[2J";
        }
        lines.truncate(self.size.height);
        for (row, line) in lines.iter().enumerate() {
            if self.shown.get(row) != Some(line) {
                // Move to the start of the row, and erase the row.
                out += &format!("\x1b[{};1H\x1b[2K{line}", row + 1);
            }
        }
        self.shown = lines;
        write_stdout(&out)
    }
}

impl Drop for FullScreen {
    fn drop(&mut self) {
        let _ = write_stdout("\x1b[?7h\x1b[?25h\x1b[?1049l");
    }
}

/// Writes `text` to stdout and flushes it.
fn write_stdout(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dot_has_its_place_also_in_an_odd_last_row() {
        let diagonal = Picture::from_fn(Size::new(3, 3), |x, y| if x == y { 0 } else { 255 });
        assert_eq!(plain_lines(&diagonal), ["▀▄ ", "  ▀"]);
        assert_eq!(coloured_lines(&diagonal, Size::new(2, 1)), ["\x1b[38;5;16;48;5;231m⠑⠄\x1b[0m"]);
    }

    #[test]
    fn a_picture_that_is_too_large_is_shrunk_and_not_cut() {
        let lines = coloured_lines(&Picture::filled(Size::new(256, 64), BLACK), Size::new(80, 20));
        let cells = |line: &String| line.chars().filter(|c| ('⠀'..='⣿').contains(c)).count();
        assert_eq!(lines.iter().map(cells).collect::<Vec<_>>(), [&[80; 10][..], &[0]].concat());
        assert!(lines[10].contains("give the terminal 48 more columns."));
    }

    #[test]
    fn each_of_sixteen_greys_has_a_colour_of_its_own() {
        let ramp = Picture::from_fn(Size::new(32, 4), |x, _| x as u8 / 2 * 17);
        for room in [Size::new(32, 2), Size::new(16, 1)] {
            let line = &coloured_lines(&ramp, room)[0];
            let colours: std::collections::HashSet<_> =
                line.split(['[', ';', 'm']).filter_map(|word| word.parse::<u8>().ok()).collect();
            let expected =
                [16, 233, 235, 236, 238, 240, 241, 243, 245, 247, 248, 250, 252, 253, 255, 231];
            assert!(expected.iter().all(|colour| colours.contains(colour)), "{line:?}");
        }
        assert_eq!(plain_lines(&ramp)[0], "██▓▓▓▓▓▓▓▓▓▓▒▒▒▒▒▒▒▒▒▒░░░░░░░░  ");
    }
}
