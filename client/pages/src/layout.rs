//! Finds the type and the places in which a page's rows suit a panel.

use crate::file::TextSize;
use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Align, Font};

use crate::content::Content;
use paneld_render::font_file::needs_shaping;

/// The ways to set a page, the best first: a font, and whether rows may wrap.
const STYLES: [(Font, bool); 6] = [
    (Font::F7X14, false),
    (Font::F6X10, false),
    (Font::F5X8, false),
    (Font::F6X10, true),
    (Font::F5X8, true),
    (Font::F5X7, true),
];
/// The smallest QR code that holds an address, with its border.
const QR_SIDE: usize = 27;
const LEAST_LARGE: usize = 14;
/// The least line in which the shaped scripts can be read.
const SHAPED_HEIGHT: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    pub content: Content,
    pub area: Rect,
    pub font: Font,
}

pub struct Layout {
    /// What does not fit on one is shown on the next.
    pub screens: Vec<Vec<Slot>>,
    /// Its place among the styles.
    pub style: usize,
}

/// A row and the least height that it needs.
struct Block {
    content: Content,
    height: usize,
}

impl Content {
    /// It takes the room that the others leave.
    fn grows(&self) -> bool {
        matches!(
            self,
            Self::Text { size: TextSize::Large, .. }
                | Self::Graph(_)
                | Self::Picture(_)
                | Self::Qr(_)
        )
    }

    /// It belongs to the row above.
    fn is_a_chart(&self) -> bool {
        matches!(self, Self::Bar(_) | Self::Graph(_))
    }

    fn small_texts(&self) -> Vec<&str> {
        match self {
            Self::Text { text, size: TextSize::Normal, is_cut: false, .. } => vec![text],
            Self::Pair(left, right) => vec![left, right],
            _ => Vec::new(),
        }
    }
}

/// No style before `first_style` is tried, so that type does not jump back and forth with a value.
pub fn lay_out(rows: &[Content], panel: Size, first_style: usize) -> Layout {
    let margin = if panel.height < 32 { 1 } else { 2 };
    let size = Size::new(
        panel.width.saturating_sub(4).max(1),
        panel.height.saturating_sub(2 * margin).max(1),
    );
    let room = Rect { x: 2, y: margin, size };
    if let Some((style, slots)) = on_one_screen(rows, room, first_style) {
        return Layout { screens: vec![slots], style };
    }
    let font = match Font::F5X8.room(size) {
        cells if cells.width < longest_part(rows) && cells.width < 12 => Font::F4X6,
        _ if size.height < 16 => Font::F5X7,
        _ => Font::F5X8,
    };
    let screen = |blocks: Vec<Block>| {
        let rows: Vec<Content> = blocks.iter().map(|block| block.content.clone()).collect();
        on_one_screen(&rows, room, 1).map_or_else(|| place(blocks, font, room), |(_, slots)| slots)
    };
    let screens = paginate(blocks(rows, font, true, size).unwrap_or_default(), size.height);
    Layout { screens: screens.into_iter().map(screen).collect(), style: STYLES.len() }
}

/// With the best style in which they fit.
fn on_one_screen(rows: &[Content], room: Rect, first_style: usize) -> Option<(usize, Vec<Slot>)> {
    STYLES.into_iter().enumerate().skip(first_style).find_map(|(style, (font, may_wrap))| {
        let breaks_words = may_wrap && longest_part(rows) > font.room(room.size).width;
        let is_too_large = font == Font::F7X14 && room.size.height < 44;
        let blocks =
            (!breaks_words && !is_too_large).then(|| blocks(rows, font, may_wrap, room.size))??;
        (total(&blocks) <= room.size.height).then(|| (style, place(blocks, font, room)))
    })
}

/// In cells, of those that a line cannot be broken within.
fn longest_part(rows: &[Content]) -> usize {
    let parts = rows
        .iter()
        .flat_map(Content::small_texts)
        .flat_map(|text| text.split_inclusive([' ', '.', ':', '/']));
    parts.map(text::length).max().unwrap_or(0)
}

/// `None` if a row is too wide and may not wrap.
fn blocks(rows: &[Content], font: Font, may_wrap: bool, room: Size) -> Option<Vec<Block>> {
    let (line, columns) = (font.cell().height, font.room(room).width);
    let growing = rows.iter().filter(|row| row.grows()).count().max(1);
    let split = |row: &Content| match row {
        Content::Pair(left, right)
            if may_wrap && text::length(left) + 1 + text::length(right) > columns =>
        {
            vec![Content::line(left, Align::Left), Content::line(right, Align::Right)]
        }
        other => vec![other.clone()],
    };
    let line_of =
        |text: &str| if text.contains(needs_shaping) { line.max(SHAPED_HEIGHT) } else { line };
    let block = |content: Content| {
        let height = match &content {
            Content::Text { text, size: TextSize::Large, is_cut, .. } => {
                let share =
                    (room.height * 11 / 20).min(room.width / 3).max(LEAST_LARGE).div_ceil(growing);
                // A long one, such as an IPv6 address, ends up in small type.
                let lines =
                    if *is_cut { 1 } else { text::count_lines(text, Font::F5X8.room(room).width) };
                share.max(line).max(lines * Font::F5X8.cell().height)
            }
            Content::Text { size: TextSize::Dots(dots), .. } => *dots,
            Content::Text { text, is_cut: true, .. } => line_of(text),
            Content::Text { text, .. } => match text::count_lines(text, columns) {
                2.. if !may_wrap => return None,
                lines => lines.min((room.height / line).max(1)) * line_of(text),
            },
            Content::Pair(left, right)
                if text::length(left) + 1 + text::length(right) > columns =>
            {
                return None;
            }
            Content::Pair(left, right) => line_of(left).max(line_of(right)),
            Content::Bar(_) => line / 2,
            Content::Graph(_) | Content::Picture(_) => {
                (room.height / 3).min(room.width / 2).div_ceil(growing).max(5)
            }
            Content::Qr(_) => QR_SIDE,
        };
        Some(Block { content, height: height.min(room.height) })
    };
    rows.iter().flat_map(split).map(block).collect()
}

/// A dot parts whatever is not small text from its neighbours.
fn gap(above: &Block, below: &Block) -> usize {
    usize::from(
        [above, below]
            .iter()
            .any(|block| !matches!(block.content, Content::Text { .. } | Content::Pair(..))),
    )
}

fn total(blocks: &[Block]) -> usize {
    let gaps = blocks.windows(2).map(|two| gap(&two[0], &two[1]));
    blocks.iter().map(|block| block.height).chain(gaps).sum()
}

fn paginate(blocks: Vec<Block>, height: usize) -> Vec<Vec<Block>> {
    let (mut screens, mut screen) = (Vec::new(), Vec::new());
    for block in blocks {
        screen.push(block);
        if let (true, [.., _, label, chart]) = (total(&screen) > height, &screen[..])
            && chart.content.is_a_chart()
            && label.height + 1 + chart.height <= height
        {
            screens.push(screen.drain(..screen.len() - 2).collect());
        } else if total(&screen) > height {
            screens.push(screen.drain(..screen.len() - 1).collect());
        }
    }
    screens.push(screen);
    screens
}

/// Spare room goes to the rows that grow, then between the groups of rows, and then around them all.
fn place(mut blocks: Vec<Block>, font: Font, room: Rect) -> Vec<Slot> {
    let growing = blocks.iter().filter(|block| block.content.grows()).count();
    let share = room.size.height.saturating_sub(total(&blocks)) / growing.max(1);
    for block in blocks.iter_mut().filter(|block| block.content.grows()) {
        let most = if matches!(block.content, Content::Text { .. }) {
            room.size.width * 2 / 3
        } else {
            room.size.width
        };
        block.height = (block.height + share).min(most.max(block.height));
    }
    let spare = room.size.height.saturating_sub(total(&blocks));
    let groups = blocks.iter().skip(1).filter(|block| !block.content.is_a_chart()).count();
    let between = (spare / groups.max(1)).min(font.cell().height / 2);
    let mut y = room.y + (spare - between * groups) / 2;
    let mut slots = Vec::new();
    for (at, block) in blocks.iter().enumerate() {
        if let Some(above) = blocks[..at].last() {
            y += above.height
                + gap(above, block)
                + if block.content.is_a_chart() { 0 } else { between };
        }
        slots.push(Slot {
            content: block.content.clone(),
            area: Rect { x: room.x, y, size: Size::new(room.size.width, block.height) },
            font,
        });
    }
    slots
}
