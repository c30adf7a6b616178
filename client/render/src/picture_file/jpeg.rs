//! What a JPEG's headers say, as far as the decoder does not pass it on.

/// Each marker before the first scan, and its segment.
fn segments(bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let mut rest = bytes.strip_prefix(&[0xff, 0xd8]).unwrap_or_default();
    std::iter::from_fn(move || {
        while rest.starts_with(&[0xff, 0xff]) {
            rest = &rest[1..];
        }
        let [0xff, marker, high, low, tail @ ..] = rest else { return None };
        let segment;
        (segment, rest) =
            tail.split_at_checked(usize::from(u16::from_be_bytes([*high, *low])).checked_sub(2)?)?;
        (*marker != 0xda).then_some((*marker, segment))
    })
}

/// Whether more pictures belong to it.
pub fn has_attachments(bytes: &[u8]) -> bool {
    segments(bytes).any(|(marker, segment)| marker == 0xe2 && segment.starts_with(b"MPF\0"))
}

pub struct FrameHeader {
    marker: u8,
    bits: u8,
    pixels: u64,
    /// Each component's samples across and down, in a block.
    sampling: Vec<[u64; 2]>,
}

impl FrameHeader {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let is_frame =
            |marker| matches!(marker, 0xc0..=0xcf) && !matches!(marker, 0xc4 | 0xc8 | 0xcc);
        let (marker, segment) = segments(bytes).find(|(marker, _)| is_frame(*marker))?;
        let [bits, a, b, c, d, _, components @ ..] = segment else { return None };
        let pixels =
            u64::from(u16::from_be_bytes([*a, *b])) * u64::from(u16::from_be_bytes([*c, *d]));
        let factors = |[_, both, _]: &[u8; 3]| [both >> 4, both & 15].map(u64::from);
        Some(Self {
            marker,
            bits: *bits,
            pixels,
            sampling: components.as_chunks().0.iter().map(factors).collect(),
        })
    }

    /// What makes it a valid JPEG that the decoder cannot read.
    pub fn unsupported_feature(&self) -> Option<&'static str> {
        match self.marker {
            0xc9.. => Some("arithmetic coding"),
            0xc3.. => Some("lossless or hierarchical coding"),
            _ if self.bits == 12 => Some("12 bits a sample"),
            _ => self.sampling.as_flattened().contains(&3).then_some("a sampling factor of 3"),
        }
    }

    /// A progressive one is held whole, at two bytes a sample, until its last scan.
    pub fn working_bytes(&self) -> u64 {
        let samples = self.sampling.iter().map(|[across, down]| across * down);
        let most = samples.clone().max().unwrap_or(1).max(1);
        if self.marker == 0xc2 { 2 * self.pixels * samples.sum::<u64>() / most } else { 0 }
    }
}
