//! Gives the rows of one screen their places.

use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Align, Font};

use super::blocks::{Block, total};
use super::{Slot, is_tall, large_text};
use crate::content::Content;
use crate::file::TextSize;

/// Spare room goes to the rows that grow, then between the groups of rows, and then around them all.
pub fn place(mut blocks: Vec<Block>, font: Font, room: Rect) -> Vec<Slot> {
    let (Size { width, height }, is_tall) = (room.size, is_tall(room.size));
    let grows = |block: &Block| block.content.grows() || is_tall && block.content.is_a_chart();
    let growing = blocks.iter().filter(|block| grows(block)).count();
    let share = height.saturating_sub(total(&blocks)) / growing.max(1);
    for block in blocks.iter_mut().filter(|block| grows(block)) {
        let most = match &mut block.content {
            Content::Text { is_cut: true, .. } => width * 2 / 3,
            Content::Text { text, .. } => {
                *text = large_text::stacked(
                    text,
                    Size::new(width, block.height + share),
                    room.size,
                    block.font,
                );
                text.lines().count().max(1) * if is_tall { width * 3 / 2 } else { width * 2 / 3 }
            }
            Content::Bar(_) => height / 10,
            Content::Graph(_) => height,
            _ => width,
        };
        block.height = (block.height + share).min(most.max(block.height));
    }
    let spare = height.saturating_sub(total(&blocks));
    let is_apart = |block: &Block| match is_tall {
        true => !block.belongs_to_the_one_above,
        false => !block.content.is_a_chart(),
    };
    let groups = blocks.iter().skip(1).filter(|block| is_apart(block)).count();
    let between = match is_tall {
        true => spare / (groups + 2),
        false => (spare / groups.max(1)).min(font.cell().height / 2),
    };
    let mut y = room.y + (spare - between * groups) / 2;
    let slot = |(at, block): (usize, Block)| {
        if at > 0 {
            y += block.gap + if is_apart(&block) { between } else { 0 };
        }
        let area = Rect { x: room.x, y, size: Size::new(width, block.height) };
        y += block.height;
        Slot { content: block.content, area, font: block.font }
    };
    blocks.into_iter().enumerate().map(slot).collect()
}

/// A caption at the left and its figure at the right, if these are such a pair and have the room.
pub fn side_by_side(group: &[Block], room: Rect) -> Option<Vec<Slot>> {
    let (figure, caption) = match group {
        [figure, caption] | [caption, figure] if figure.content.is_large() => (figure, caption),
        _ => return None,
    };
    let (
        Content::Text { text: large, .. },
        Content::Text { text: small, size: TextSize::Normal, .. },
    ) = (&figure.content, &caption.content)
    else {
        return None;
    };
    let fonts = [(Font::F6X10, Font::F7X14), (Font::F5X8, Font::F7X14), (Font::F5X8, Font::F5X8)];
    fonts.into_iter().find_map(|(for_small, for_large)| {
        let (for_small, for_large) =
            (caption.content.font(for_small), figure.content.font(for_large));
        let left = text::length(small) * for_small.cell().width;
        let right = room.size.width.checked_sub(left + for_small.cell().width)?;
        let fits = text::length(large) * for_large.cell().width <= right
            && (for_small.cell().height..=room.size.height).contains(&for_large.cell().height)
            && !small.contains('\n')
            && !large.contains('\n');
        let slot = |text: &str, size, align, font, x, width| Slot {
            content: Content::Text { text: text.into(), size, align, is_cut: true },
            area: Rect { x, y: room.y, size: Size::new(width, room.size.height) },
            font,
        };
        fits.then(|| {
            vec![
                slot(small, TextSize::Normal, Align::Left, for_small, room.x, left),
                slot(
                    large,
                    TextSize::Large,
                    Align::Right,
                    for_large,
                    room.x + room.size.width - right,
                    right,
                ),
            ]
        })
    })
}
