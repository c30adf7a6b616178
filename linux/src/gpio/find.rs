//! From a pin's name to its line.

use std::io;

use paneld_config::{LAST_HEADER_GPIO, LineName, Pin, is_header_chip};

use super::abi::Chip;
use crate::{list, open_problem};

/// The chip and the offset.
pub fn line(pin: &Pin) -> Result<(Chip, u32), String> {
    let (mut chips, mut open_error) = (Vec::new(), None);
    for (_, path) in list("/dev").into_iter().filter(|(name, _)| name.starts_with("gpiochip")) {
        match Chip::open(&path) {
            Ok(chip) => chips.push(chip),
            Err(error) => open_error = Some(open_problem(&path, &error, "load its driver")),
        }
    }
    chips.sort_by_key(|chip| !is_header_chip(chip.metadata().label()));

    for index in 0..chips.len() {
        match find_offset(&mut chips[index], pin) {
            Ok(Some(offset)) => return Ok((chips.swap_remove(index), offset)),
            Ok(None) => {}
            // The name may be on this very chip, so no other line will do.
            Err(error) => return Err(open_problem(chips[index].metadata().path(), &error, "")),
        }
    }
    // Debian names the header's lines after their other functions, or not at all.
    if let (LineName::Named(_), Some(gpio @ ..=LAST_HEADER_GPIO)) = (&pin.line, pin.gpio())
        && chips.first().is_some_and(|chip| is_header_chip(chip.metadata().label()))
    {
        return Ok((chips.swap_remove(0), gpio));
    }

    let describe =
        |chip: &Chip| format!("{} ({} lines)", chip.metadata().label(), chip.metadata().num_lines());
    let mut labels: Vec<_> = chips.iter().map(describe).collect();
    labels.dedup();
    Err(open_error.unwrap_or_else(|| {
        if labels.is_empty() {
            "this machine has no GPIO chip; load its driver, or try --simulate".into()
        } else {
            format!(
                "there is no line {pin} on {}; choose one that gpioinfo lists",
                labels.join(" or ")
            )
        }
    }))
}

fn find_offset(chip: &mut Chip, pin: &Pin) -> io::Result<Option<u32>> {
    let metadata = chip.metadata();
    let lines = metadata.num_lines();
    match &pin.line {
        LineName::Offset { chip: label, offset } => {
            let named = [metadata.label(), metadata.name()].map(|name| name.eq_ignore_ascii_case(label));
            Ok((named.contains(&true) && *offset < lines).then_some(*offset))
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
