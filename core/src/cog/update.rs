//! A list of transfers, and the instructions that the controllers with pages share.

pub trait Instruction {
    fn encode(self, bytes: &mut Vec<u8>);
}

impl Instruction for u8 {
    fn encode(self, bytes: &mut Vec<u8>) {
        bytes.push(self);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Common {
    DisplayOn(bool),
    StartLine(u8),
    Page(u8),
    Column(u8),
    /// ADC, or segment remap
    ReverseColumns(bool),
    /// SHL, or COM scan direction
    ReverseRows(bool),
    ReverseDots(bool),
    AllDotsOn(bool),
}

impl Instruction for Common {
    fn encode(self, bytes: &mut Vec<u8>) {
        let bit = u8::from;
        match self {
            Self::DisplayOn(on) => bytes.push(0xae | bit(on)),
            Self::StartLine(line) => bytes.push(0x40 | line & 0x3f),
            Self::Page(page) => bytes.push(0xb0 | page & 0x0f),
            Self::Column(column) => bytes.extend([0x10 | (column >> 4), column & 0x0f]),
            Self::ReverseColumns(on) => bytes.push(0xa0 | bit(on)),
            Self::ReverseRows(on) => bytes.push(0xc0 | (bit(on) << 3)),
            Self::ReverseDots(on) => bytes.push(0xa6 | bit(on)),
            Self::AllDotsOn(on) => bytes.push(0xa4 | bit(on)),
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
    /// With room for the largest update of a small panel, so that no frame allocates. A large
    /// panel's first frames make it grow.
    fn default() -> Self {
        Self { bytes: Vec::with_capacity(2048), starts: Vec::with_capacity(320) }
    }
}

impl Update {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    pub fn instruct(&mut self, instructions: impl IntoIterator<Item = impl Instruction>) {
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

    /// The transfers, with each that has over `most` bytes in several pieces.
    pub fn pieces(&self, most: usize) -> impl Iterator<Item = (bool, &[u8])> {
        self.transfers()
            .flat_map(move |(is_data, bytes)| bytes.chunks(most).map(move |piece| (is_data, piece)))
    }

    /// For each transfer, whether it is data, and its bytes.
    pub fn transfers(&self) -> impl Iterator<Item = (bool, &[u8])> {
        let ends = self.starts.iter().skip(1).map(|(_, start)| *start).chain([self.bytes.len()]);
        self.starts
            .iter()
            .zip(ends)
            .map(|((is_data, start), end)| (*is_data, &self.bytes[*start..end]))
    }
}
