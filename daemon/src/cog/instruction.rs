//! The instructions that paneld sends, and a list of transfers made of them.
//!
//! There is no way to spell the test instructions (`9x`, `Fx`), nor the static indicator, which
//! late ST7565R parts read as sleep.

use super::Controller;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// Harmless both as an instruction and as the operand that a cut-off transfer left awaited.
    Resync,
    DisplayOn(bool),
    StartLine(u8),
    Page(u8),
    Column(u8),
    /// ADC
    ReverseColumns(bool),
    /// SHL
    ReverseRows(bool),
    ReverseDots(bool),
    AllDotsOn(bool),
    Bias(bool),
    Power {
        converter: bool,
        regulator: bool,
        follower: bool,
    },
    Ratio(u8),
    Volume(Controller, u8),
}

impl Instruction {
    fn encode(self, bytes: &mut Vec<u8>) {
        let bit = u8::from;
        match self {
            Self::Resync => bytes.push(0x00),
            Self::DisplayOn(on) => bytes.push(0xae | bit(on)),
            Self::StartLine(line) => bytes.push(0x40 | line & 0x3f),
            Self::Page(page) => bytes.push(0xb0 | page & 0x0f),
            Self::Column(column) => bytes.extend([0x10 | column >> 4, column & 0x0f]),
            Self::ReverseColumns(on) => bytes.push(0xa0 | bit(on)),
            Self::ReverseRows(on) => bytes.push(0xc0 | bit(on) << 3),
            Self::ReverseDots(on) => bytes.push(0xa6 | bit(on)),
            Self::AllDotsOn(on) => bytes.push(0xa4 | bit(on)),
            Self::Bias(second) => bytes.push(0xa2 | bit(second)),
            Self::Power { converter, regulator, follower } => {
                bytes.push(0x28 | bit(converter) << 2 | bit(regulator) << 1 | bit(follower));
            }
            Self::Ratio(ratio) => bytes.push(0x20 | ratio & 7),
            Self::Volume(Controller::S6b0715, step) => bytes.extend([0x81, 0x80 | step & 0x1f]),
            Self::Volume(_, step) => bytes.extend([0x81, step & 0x3f]),
        }
    }
}

/// Transfers to send. Instructions that follow each other share one.
pub struct Update {
    bytes: Vec<u8>,
    /// For each transfer, whether it is data, and where it starts.
    starts: Vec<(bool, usize)>,
}

impl Default for Update {
    /// With room for the largest update, so that no frame allocates.
    fn default() -> Self {
        Self { bytes: Vec::with_capacity(1536), starts: Vec::with_capacity(128) }
    }
}

impl Update {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
    }

    pub fn instruct(&mut self, instructions: impl IntoIterator<Item = Instruction>) {
        for instruction in instructions {
            self.begin(false);
            instruction.encode(&mut self.bytes);
        }
    }

    pub fn write(&mut self, data: impl Iterator<Item = u8>) {
        self.begin(true);
        self.bytes.extend(data);
    }

    fn begin(&mut self, is_data: bool) {
        if self.starts.last().is_none_or(|(last, _)| *last != is_data) {
            self.starts.push((is_data, self.bytes.len()));
        }
    }

    /// Each transfer's level of RS, and its bytes.
    pub fn transfers(&self) -> impl Iterator<Item = (bool, &[u8])> {
        let ends = self.starts.iter().skip(1).map(|(_, start)| *start).chain([self.bytes.len()]);
        self.starts
            .iter()
            .zip(ends)
            .map(|((is_data, start), end)| (*is_data, &self.bytes[*start..end]))
    }
}
