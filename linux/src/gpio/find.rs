//! Finds the GPIO chip and line offset that a configured pin name refers to.

use std::io;

use paneld_config::{LAST_HEADER_GPIO, LineName, Pin, is_header_chip};

use super::abi::Chip;
use crate::{describe_open_error, list_directory};

/// Searches all GPIO chips for `pin`, starting with a Pi's header chip, and returns the chip and
/// the line's offset on it. The error is a message for the user.
pub fn line(pin: &Pin) -> Result<(Chip, u32), String> {
    let mut chips = Vec::new();
    let mut open_error = None;
    for (_, path) in
        list_directory("/dev").into_iter().filter(|(name, _)| name.starts_with("gpiochip"))
    {
        match Chip::open(&path) {
            Ok(chip) => chips.push(chip),
            Err(error) => open_error = Some(describe_open_error(&path, &error, "load its driver")),
        }
    }
    chips.sort_by_key(|chip| !is_header_chip(chip.metadata().label()));

    for index in 0..chips.len() {
        match find_offset(&mut chips[index], pin) {
            Ok(Some(offset)) => return Ok((chips.swap_remove(index), offset)),
            Ok(None) => {}
            // The line may be on the chip that failed, so do not fall back to another chip.
            Err(error) => {
                return Err(describe_open_error(chips[index].metadata().path(), &error, ""));
            }
        }
    }
    // Debian names the header's lines after their other functions, or not at all, so fall back to
    // using the number in `GPIOn` as an offset on the header chip.
    if let (LineName::Named(_), Some(gpio @ ..=LAST_HEADER_GPIO)) = (&pin.line, pin.gpio())
        && chips.first().is_some_and(|chip| is_header_chip(chip.metadata().label()))
    {
        return Ok((chips.swap_remove(0), gpio));
    }

    if let Some(problem) = open_error {
        return Err(problem);
    }
    if chips.is_empty() {
        return Err("this machine has no GPIO chip; load its driver, or try --simulate".into());
    }
    let describe = |chip: &Chip| {
        format!("{} ({} lines)", chip.metadata().label(), chip.metadata().num_lines())
    };
    let mut labels: Vec<_> = chips.iter().map(describe).collect();
    labels.dedup();
    Err(format!(
        "there is no line {pin} on {}; choose one that gpioinfo lists",
        labels.join(" or ")
    ))
}

/// Returns the GPIO number of each line of a Pi's header that is in use, with the name of the
/// program or driver that uses it, which may be empty. Returns `None` if no GPIO chip of a Pi's
/// header can be opened.
pub fn header_holders() -> Option<Vec<(u32, String)>> {
    let devices = list_directory("/dev").into_iter();
    let mut chip = devices
        .filter(|(name, _)| name.starts_with("gpiochip"))
        .filter_map(|(_, path)| Chip::open(&path).ok())
        .find(|chip| is_header_chip(chip.metadata().label()))?;
    let holder_of = |gpio| Some((gpio, chip.info(gpio).ok()?.holder?));
    Some((0..=LAST_HEADER_GPIO).filter_map(holder_of).collect())
}

/// Returns the offset of `pin` on `chip`, or `None` if the chip does not have that line. Names are
/// compared without regard to case.
fn find_offset(chip: &mut Chip, pin: &Pin) -> io::Result<Option<u32>> {
    let metadata = chip.metadata();
    let lines = metadata.num_lines();
    match &pin.line {
        LineName::Offset { chip: label, offset } => {
            let is_this_chip = metadata.label().eq_ignore_ascii_case(label)
                || metadata.name().eq_ignore_ascii_case(label);
            Ok((is_this_chip && *offset < lines).then_some(*offset))
        }
        LineName::Named(written) => {
            let canonical = pin.to_string();
            for offset in 0..lines {
                let name = chip.info(offset)?.name;
                if name.eq_ignore_ascii_case(written) || name.eq_ignore_ascii_case(&canonical) {
                    return Ok(Some(offset));
                }
            }
            Ok(None)
        }
    }
}
