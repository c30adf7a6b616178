//! Looks for an OLED on an I2C bus, and guesses its controller.
//!
//! Only an OLED's two addresses are ever touched. Other chips can have them too, so setup only
//! reads until the user has agreed to a write.

use std::path::Path;

use crate::session::Session;
use crate::{I2cError, Step};

/// The I2C addresses that an OLED can have.
const ADDRESSES: [u8; 2] = [0x3c, 0x3d];
/// The control byte after which an OLED's controller answers a read with its status.
const SELECT_STATUS: u8 = 0x00;
/// The ID with which a QMC6310N magnetometer answers that read.
const MAGNETOMETER_ID: u8 = 0x80;

/// A chip that answers at one of an OLED's addresses.
#[derive(Clone, Copy, Debug)]
pub struct Chip {
    pub address: u8,
    /// The byte that a read gave before anything was written, or `None` if it answers only writes.
    first_reading: Option<u8>,
    /// The model that its status suggests, or `None` if there is no guess.
    pub guess: Option<&'static str>,
}

impl Chip {
    /// Returns the chip that a dry run assumes on a bus that is still off.
    pub fn assumed() -> Self {
        Self { address: ADDRESSES[0], first_reading: None, guess: None }
    }
}

/// The result of looking at both addresses.
#[derive(Default)]
pub struct Scan {
    pub chips: Vec<Chip>,
    /// A message for each reason why an address could not be tried.
    pub problems: Vec<String>,
}

/// Finds the chips that answer a read on `device`. Writes nothing.
pub fn scan(session: &mut Session<'_>, device: &Path) -> Scan {
    let mut scan = Scan::default();
    for address in ADDRESSES {
        match session.host.i2c_read(device, address) {
            Ok(byte) => scan.chips.push(Chip { address, first_reading: Some(byte), guess: None }),
            Err(I2cError::NoAnswer) => {}
            Err(I2cError::Unusable(why)) => scan.problems.push(why),
        }
    }
    scan.problems.dedup();
    scan
}

/// Finds a module that answers only writes, by sending empty messages, if the user agrees.
pub fn scan_by_writing(session: &mut Session<'_>, device: &Path) -> Step<Vec<Chip>> {
    session.user.paragraph(&format!(
        "Nothing answers a read at 0x3C or 0x3D on {}. Some modules answer only a write.",
        device.display()
    ));
    if !session.user.ask_consent("Send an empty message to these two addresses?")? {
        return Ok(Vec::new());
    }
    let mut chips = Vec::new();
    for address in ADDRESSES {
        if session.host.i2c_write(device, address, &[]).is_ok() {
            chips.push(Chip { address, first_reading: None, guess: None });
        }
    }
    // Some buses, such as those of a Pi's HDMI ports, acknowledge an empty message at any address.
    if chips.len() == ADDRESSES.len() {
        session.user.paragraph("Both addresses acknowledge, as they do on a bus that acknowledges everything, so this proves nothing.");
        chips.clear();
    }
    Ok(chips)
}

/// Asks each of `chips` for its controller, if the user agrees. Returns those that may be OLEDs,
/// each with its guess.
pub fn identify(session: &mut Session<'_>, device: &Path, chips: &[Chip]) -> Step<Vec<Chip>> {
    let mut oleds = Vec::new();
    for chip in chips {
        let address = chip.address;
        let Some(first_reading) = chip.first_reading else {
            oleds.push(*chip);
            continue;
        };
        session.user.paragraph(&format!(
            "Something answers at {address:#04X} on {}, which is an OLED's address. Setup can write \
             one byte to it, to ask which controller it has. That does an OLED no harm, but say no \
             if it could be a relay board or another port expander, whose outputs would switch.",
            device.display()
        ));
        if !session.user.ask_consent("Write to it?")? {
            if session.user.ask_to_affirm("Are you sure that it is your display?")? {
                oleds.push(*chip);
            }
            continue;
        }
        let other_chip = match query(session, device, address, first_reading) {
            Identity::Oled { guess } => {
                oleds.push(Chip { guess, ..*chip });
                continue;
            }
            Identity::Other(description) => description,
        };
        session.user.paragraph(&format!(
            "It answers like {other_chip}. If it is a display after all, name it with --model."
        ));
    }
    Ok(oleds)
}

/// What a chip has turned out to be.
enum Identity {
    /// The chip may be an OLED. `guess` is the model that its status suggests, if any.
    Oled { guess: Option<&'static str> },
    /// The chip is something else. Holds the words that complete "It answers like".
    Other(&'static str),
}

/// Reads the status of the chip at `address`, which gave `first_reading` before any write.
fn query(session: &mut Session<'_>, device: &Path, address: u8, first_reading: u8) -> Identity {
    let mut write_and_read = |byte: u8| {
        session.host.i2c_write(device, address, &[byte])?;
        session.host.i2c_read(device, address)
    };
    let status = write_and_read(SELECT_STATUS);
    if status == Ok(MAGNETOMETER_ID) {
        return Identity::Other("a QMC6310N magnetometer");
    }
    // A port expander reads back what was last written to it. Writing the first reading restores
    // its outputs, and tells it from an SH1106 whose status is 0.
    if status == Ok(SELECT_STATUS) && first_reading != SELECT_STATUS {
        match write_and_read(first_reading) {
            Ok(SELECT_STATUS) => {}
            Ok(_) => return Identity::Other("a port expander, so setup has put its outputs back"),
            Err(_) => {
                return Identity::Other("a port expander, whose outputs setup could not put back");
            }
        }
    }
    Identity::Oled { guess: status.ok().and_then(guess_model) }
}

/// Returns the model that usually gives the status byte `status`. No datasheet defines its low four
/// bits. These values are the ones that other drivers rely on, and they are sometimes wrong.
fn guess_model(status: u8) -> Option<&'static str> {
    match status & 0x0f {
        // A module that leaves the data line alone reads as all ones.
        _ if status == 0xff => None,
        3 => Some("SSD1306-128x32"),
        4..=7 => Some("SSD1306-128x64"),
        0 | 8 => Some("SH1106-128x64"),
        15 => Some("SH1107-128x128"),
        _ => None,
    }
}
