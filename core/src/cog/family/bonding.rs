//! Reads the size of a glass and its position on the controller's outputs, for all families.

use crate::Fault;
use crate::cog::module::{ExtraRow, Table};
use crate::picture::Size;

/// The fewest commons (row outputs) that any controller can scan.
pub const MIN_COMMONS: usize = 16;

/// The reason for refusing a key that other controllers of the same kind take.
pub const NO_SUCH_SETTING: &str = "this controller has no such setting";

/// The size of a glass, and how its rows are bonded (connected) to the controller's outputs.
pub struct Bonding {
    /// The size of the glass in dots, including any extra row.
    pub size: Size,
    /// The edge at which the 65th row lies, or `None` if the glass has no such row.
    pub extra_row: Option<ExtraRow>,
    /// The number of the controller's rows that come before the glass.
    pub row_offset: usize,
    /// The number of commons (row outputs, or column outputs on an SH1107) that the controller
    /// scans, whether or not they are connected to the glass.
    pub commons: usize,
}

/// Reads the required keys `width` and `height`. Each must be at least `min_side` dots, and the
/// glass must fit within `max_size`.
pub fn read_size(table: &dyn Table, min_side: usize, max_size: Size) -> Result<Size, Fault> {
    if profile_exceeds(table, "width", max_size.width)
        || profile_exceeds(table, "height", max_size.height)
    {
        table.refuse(&["controller"], "it is too small for this model's glass")?;
    }
    let width = table.integer("width", min_side..=max_size.width)?;
    let width = width.ok_or_else(|| table.missing("width", "128"))?;
    let height = table.integer("height", min_side..=max_size.height)?;
    let height = height.ok_or_else(|| table.missing("height", "64"))?;
    Ok(Size::new(width, height))
}

/// Returns whether the value of `key` comes from the model's built-in profile, not from the user,
/// and is greater than `max`.
pub fn profile_exceeds(table: &dyn Table, key: &str, max: usize) -> bool {
    !table.overrides(key) && table.integer(key, 0..=max).is_err()
}

/// Reads the offset `key`, which may be from 0 to `max`. Returns `None` if it is not set.
pub fn read_offset(table: &dyn Table, key: &str, max: usize) -> Result<Option<usize>, Fault> {
    if max == 0 && matches!(table.integer(key, 1..=usize::MAX), Ok(Some(_))) {
        return Err(
            table.fault(key, "the glass fills the controller that way, so it can only be 0")
        );
    }
    table.integer(key, 0..=max)
}

/// Reads the size and the keys `extra_row`, `row_offset` and `commons`, for a controller that can
/// scan more commons (row outputs) than the glass has rows.
///
/// `max_size` includes the extra (65th) row, if the controller has one, and `max_commons` does not.
/// `commons` defaults to the first of `usual_commons` that covers the glass, or else to the fewest
/// that do.
pub fn read_with_row_wiring(
    table: &dyn Table,
    max_size: Size,
    max_commons: usize,
    usual_commons: &[usize],
) -> Result<Bonding, Fault> {
    let size = read_size(table, 8, max_size)?;
    let edge = table.named("extra_row")?.unwrap_or(ExtraRow::Bottom);
    let extra_row = (size.height > max_commons).then_some(edge);
    if extra_row.is_none() {
        table.refuse(&["extra_row"], "only glass of 65 rows has one")?;
    }

    let lines = size.height.min(max_commons);
    let row_offset = read_offset(table, "row_offset", max_commons - lines)?.unwrap_or(0);
    let needed = (row_offset + lines).max(MIN_COMMONS);
    let usual = usual_commons.iter().copied().find(|count| *count >= needed).unwrap_or(needed);
    let commons = table.integer("commons", needed..=max_commons)?.unwrap_or(usual);
    Ok(Bonding { size, extra_row, row_offset, commons })
}

/// Returns an error if the user set `directions`, `commons`, `start_line` or `extra_row`. They do
/// not apply to a controller that scans only the outputs that are connected to the glass, and is
/// aligned with those by an offset.
pub fn refuse_row_wiring(table: &dyn Table) -> Result<(), Fault> {
    table.refuse(&["directions"], "this controller is turned by `mirror_x` and `mirror_y`")?;
    table.refuse(&["commons", "start_line", "extra_row"], NO_SUCH_SETTING)
}
