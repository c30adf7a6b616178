//! Positions the measured rows of one screen.

use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Align, Font, Overflow};

use super::blocks::{Block, QR_SIDE, total_height};
use super::{Slot, is_large_both_ways, is_portrait, large_text};
use crate::content::Content;
use crate::file::TextSize;

/// Stacks the measured rows `blocks` in `room`, and returns them with their positions. Spare height
/// goes first to the rows that expand, then between groups of rows, and then above and below them
/// all.
pub fn place(mut blocks: Vec<Block>, font: Font, room: Rect) -> Vec<Slot> {
    let Size { width, height } = room.size;
    let is_portrait = is_portrait(room.size);
    let is_high = is_portrait || is_large_both_ways(room.size);
    let grows = |block: &Block| block.content.grows() || (is_high && block.content.is_chart());
    let growing = blocks.iter().filter(|block| grows(block)).count();
    let is_alone = blocks.len() == 1;
    let share = height.saturating_sub(total_height(&blocks)) / growing.max(1);
    for block in blocks.iter_mut().filter(|block| grows(block)) {
        let max_height = match &mut block.content {
            Content::Text { overflow: Overflow::Cut | Overflow::Scroll(_), .. } => width * 2 / 3,
            Content::Text { text, .. } => {
                *text = large_text::stacked(
                    text,
                    Size::new(width, block.height + share),
                    room.size,
                    block.font,
                );
                text.lines().count().max(1)
                    * if is_portrait { width * 3 / 2 } else { width * 2 / 3 }
            }
            Content::Bar(_) => height / 10,
            Content::Graph(_) => height,
            Content::Picture(_) if is_alone => height,
            _ => width,
        };
        block.height = (block.height + share).min(max_height.max(block.height));
    }
    let spare = height.saturating_sub(total_height(&blocks));
    let is_apart = |block: &Block| {
        if is_high { !block.keep_with_previous } else { !block.content.is_chart() }
    };
    let groups = blocks.iter().skip(1).filter(|block| is_apart(block)).count();
    let between = if is_high {
        spare / (groups + 1)
    } else {
        (spare / groups.max(1)).min(font.cell_size().height / 2)
    };
    let mut y = room.y + (spare - between * groups) / 2;
    let mut slots = Vec::with_capacity(blocks.len());
    for (index, block) in blocks.into_iter().enumerate() {
        if index > 0 {
            y += block.gap + if is_apart(&block) { between } else { 0 };
        }
        let area = Rect { x: room.x, y, size: Size::new(width, block.height) };
        y += block.height;
        slots.push(Slot { content: block.content, area, font: block.font });
    }
    slots
}

/// Places a caption at the left and its large text, picture or QR code at the right. Returns the
/// two positioned rows, or `None` if `group` is not such a pair, or does not fit.
pub fn side_by_side(group: &[Block], room: Rect) -> Option<Vec<Slot>> {
    let (figure, caption) = match group {
        [figure, caption] | [caption, figure] if figure.content.is_figure() => {
            (&figure.content, &caption.content)
        }
        _ => return None,
    };
    let Content::Text { text: words, size: TextSize::Normal, .. } = caption else { return None };
    let Size { width, height } = room.size;
    let fonts = [(Font::F6X10, Font::F7X14), (Font::F5X8, Font::F7X14), (Font::F5X8, Font::F5X8)];
    fonts.into_iter().find_map(|(small, large)| {
        let small = caption.font(small);
        let large = figure.font(large);
        let (figure, right) = match figure {
            Content::Text { text, .. } => {
                let fits = (small.cell_size().height..=height).contains(&large.cell_size().height)
                    && !text.contains('\n');
                if !fits {
                    return None;
                }
                let row = Content::Text {
                    text: text.clone(),
                    size: TextSize::Large,
                    align: Align::Right,
                    overflow: Overflow::Cut,
                };
                (row, text::width_in_cells(text) * large.cell_size().width)
            }
            Content::Qr(_) if height < QR_SIDE => return None,
            square => (square.clone(), height),
        };
        let left = width.checked_sub(right + small.cell_size().width)?;
        let cells = Size::new(left / small.cell_size().width, height / small.cell_size().height);
        let fits = text::longest_unbreakable_width(words) <= cells.width
            && text::count_lines(words, cells.width) <= cells.height;
        let area = |x, width| Rect { x, y: room.y, size: Size::new(width, height) };
        fits.then(|| {
            vec![
                Slot {
                    content: Content::line(words, Align::Left),
                    area: area(room.x, left),
                    font: small,
                },
                Slot { content: figure, area: area(room.x + width - right, right), font: large },
            ]
        })
    })
}
