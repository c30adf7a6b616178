//! A buffer of transfers to send to a controller, and the instructions that all controllers with
//! memory pages share.

/// A command for a controller. A plain `u8` is an instruction byte that is sent as it is.
pub trait Instruction {
    /// Appends the opcode and any operands to `bytes`.
    fn encode(self, bytes: &mut Vec<u8>);
}

impl Instruction for u8 {
    fn encode(self, bytes: &mut Vec<u8>) {
        bytes.push(self);
    }
}

/// An instruction that has the same encoding on the controllers with memory pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CommonInstruction {
    /// Switches the display on (true) or off.
    DisplayOn(bool),
    /// Sets the line of memory that is shown at the top, from 0 to 63.
    StartLine(u8),
    /// Selects the memory page (a group of eight rows) to which data is written, from 0 to 15.
    Page(u8),
    /// Sets the column at which the next data byte is written. This takes two bytes.
    Column(u8),
    /// Reverses the order of the columns if true. Data sheets call this ADC or segment remap.
    ReverseColumns(bool),
    /// Reverses the order of the rows if true. Data sheets call this SHL or COM scan direction.
    ReverseRows(bool),
    /// Inverts every dot if true, without changing memory.
    ReverseDots(bool),
    /// Turns every dot on regardless of memory if true, and shows memory again if false.
    AllDotsOn(bool),
}

impl Instruction for CommonInstruction {
    fn encode(self, bytes: &mut Vec<u8>) {
        let bit = u8::from;
        match self {
            Self::DisplayOn(on) => bytes.push(0xae | bit(on)),
            Self::StartLine(line) => bytes.push(0x40 | (line & 0x3f)),
            Self::Page(page) => bytes.push(0xb0 | (page & 0x0f)),
            Self::Column(column) => bytes.extend([0x10 | (column >> 4), column & 0x0f]),
            Self::ReverseColumns(on) => bytes.push(0xa0 | bit(on)),
            Self::ReverseRows(on) => bytes.push(0xc0 | (bit(on) << 3)),
            Self::ReverseDots(on) => bytes.push(0xa6 | bit(on)),
            Self::AllDotsOn(on) => bytes.push(0xa4 | bit(on)),
        }
    }
}

/// A sequence of transfers to send to a controller, each of which holds either instructions or
/// data. Consecutive instructions share one transfer, and so does consecutive data.
pub struct Update {
    /// The bytes of all the transfers, one after another.
    bytes: Vec<u8>,
    /// The start of each transfer. A transfer ends where the next one starts.
    starts: Vec<TransferStart>,
}

/// The kind of bytes that a transfer holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferKind {
    /// The bytes are instructions for the controller.
    Instructions,
    /// The bytes are sent as data, such as the contents of the controller's memory.
    Data,
}

/// The position and kind of one transfer within an [`Update`].
struct TransferStart {
    kind: TransferKind,
    /// The index of the transfer's first byte in `Update::bytes`.
    offset: usize,
}

impl Default for Update {
    /// Creates an empty update with capacity for the largest update of a small panel, so that no
    /// frame allocates. On a large panel, the buffers grow during the first frames.
    fn default() -> Self {
        Self { bytes: Vec::with_capacity(2048), starts: Vec::with_capacity(320) }
    }
}

impl Update {
    /// Removes all transfers, and keeps the allocated capacity.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Encodes `instructions` and appends them.
    pub fn push_instructions(&mut self, instructions: impl IntoIterator<Item = impl Instruction>) {
        for instruction in instructions {
            self.begin(TransferKind::Instructions);
            instruction.encode(&mut self.bytes);
        }
    }

    /// Appends bytes that are to be sent as data rather than as instructions.
    pub fn push_data(&mut self, data: impl Iterator<Item = u8>) {
        self.begin(TransferKind::Data);
        self.bytes.extend(data);
    }

    /// Starts a new transfer of data or of instructions, unless the last one is of that kind.
    fn begin(&mut self, kind: TransferKind) {
        if self.starts.last().is_none_or(|last| last.kind != kind) {
            self.starts.push(TransferStart { kind, offset: self.bytes.len() });
        }
    }

    /// Returns the transfers with their kinds, split into pieces of at most `max_len` bytes.
    pub fn pieces(&self, max_len: usize) -> impl Iterator<Item = (TransferKind, &[u8])> {
        self.transfers()
            .flat_map(move |(kind, bytes)| bytes.chunks(max_len).map(move |piece| (kind, piece)))
    }

    /// Returns the transfers in order, each with its kind.
    pub fn transfers(&self) -> impl Iterator<Item = (TransferKind, &[u8])> {
        let ends = self.starts.iter().skip(1).map(|next| next.offset).chain([self.bytes.len()]);
        self.starts
            .iter()
            .zip(ends)
            .map(|(start, end)| (start.kind, &self.bytes[start.offset..end]))
    }
}
