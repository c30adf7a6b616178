//! Reads the details of a JPEG's headers that the decoder does not expose.

/// The two bytes with which every JPEG starts.
const START_OF_IMAGE: [u8; 2] = [0xff, 0xd8];
/// The marker after which the compressed pixels follow.
const START_OF_SCAN: u8 = 0xda;
/// The marker of the application segment that holds a Multi-Picture Format index.
const APP2: u8 = 0xe2;
/// The start-of-frame marker of a progressive JPEG (SOF2).
const PROGRESSIVE_FRAME: u8 = 0xc2;

/// Returns the marker and the payload of each segment before a JPEG's first scan (its compressed
/// pixels). The iterator is empty if `bytes` is not a JPEG, and stops at a malformed segment.
fn segments(bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let mut rest = bytes.strip_prefix(&START_OF_IMAGE).unwrap_or_default();
    std::iter::from_fn(move || {
        // A marker may be padded with further 0xff bytes.
        while rest.starts_with(&[0xff, 0xff]) {
            rest = &rest[1..];
        }
        let [0xff, marker, high, low, tail @ ..] = rest else { return None };
        // A segment's length includes the two bytes that state it.
        let payload_len = usize::from(u16::from_be_bytes([*high, *low])).checked_sub(2)?;
        let (payload, after) = tail.split_at_checked(payload_len)?;
        rest = after;
        (*marker != START_OF_SCAN).then_some((*marker, payload))
    })
}

/// Returns true if `bytes` is a JPEG in Multi-Picture Format (MPF), which means that more pictures,
/// such as previews and depth maps, follow it in the same file.
pub fn has_attachments(bytes: &[u8]) -> bool {
    segments(bytes).any(|(marker, payload)| marker == APP2 && payload.starts_with(b"MPF\0"))
}

/// The contents of a JPEG's start-of-frame (SOF) segment.
pub struct FrameHeader {
    /// The start-of-frame marker, from 0xc0 to 0xcf, which identifies the coding method.
    marker: u8,
    bits_per_sample: u8,
    /// The picture's width times its height.
    pixel_count: u64,
    /// The horizontal and vertical sampling factors of each colour component.
    sampling_factors: Vec<[u64; 2]>,
}

impl FrameHeader {
    /// Finds and parses the frame header. Returns `None` if `bytes` is not a JPEG or has none.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        // Three markers in this range (DHT, JPG and DAC) do not start a frame.
        let starts_frame =
            |marker| matches!(marker, 0xc0..=0xcf) && !matches!(marker, 0xc4 | 0xc8 | 0xcc);
        let (marker, payload) = segments(bytes).find(|(marker, _)| starts_frame(*marker))?;
        let [bits, height_high, height_low, width_high, width_low, _, components @ ..] = payload
        else {
            return None;
        };
        let height = u16::from_be_bytes([*height_high, *height_low]);
        let width = u16::from_be_bytes([*width_high, *width_low]);
        let factors = |[_, nibbles, _]: &[u8; 3]| [nibbles >> 4, nibbles & 0x0f].map(u64::from);
        Some(Self {
            marker,
            bits_per_sample: *bits,
            pixel_count: u64::from(height) * u64::from(width),
            sampling_factors: components.as_chunks().0.iter().map(factors).collect(),
        })
    }

    /// Returns the name of a valid JPEG feature that this picture uses but the decoder cannot read,
    /// for an error message. Returns `None` if there is no such feature.
    pub fn unsupported_feature(&self) -> Option<&'static str> {
        match self.marker {
            0xc9.. => Some("arithmetic coding"),
            0xc3.. => Some("lossless or hierarchical coding"),
            _ if self.bits_per_sample == 12 => Some("12 bits a sample"),
            _ if self.sampling_factors.as_flattened().contains(&3) => {
                Some("a sampling factor of 3")
            }
            _ => None,
        }
    }

    /// Returns the bytes of memory that the decoder needs in addition to its output. This is 0
    /// except for a progressive JPEG, which is held whole, at two bytes per sample, until its last
    /// scan.
    pub fn working_bytes(&self) -> u64 {
        if self.marker != PROGRESSIVE_FRAME {
            return 0;
        }
        let samples = self.sampling_factors.iter().map(|[across, down]| across * down);
        let max_samples = samples.clone().max().unwrap_or(1).max(1);
        2 * self.pixel_count * samples.sum::<u64>() / max_samples
    }
}
