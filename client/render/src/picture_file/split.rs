//! Finds where each picture of a stream ends, without waiting for the next one to begin.

use std::io::{self, BufRead, ErrorKind, Read};

pub const MAX_BYTES: u64 = 64 << 20;

/// One picture's bytes.
pub struct Piece {
    pub bytes: Vec<u8>,
    /// It is not known to be cut short.
    pub is_whole: bool,
}

struct Splitter<'a, R> {
    from: &'a mut R,
    bytes: Vec<u8>,
}

/// PNG, JPEG and PNM are followed to their ends. Any other kind has to be the first, and is all
/// that there is; between pictures, such as a camera's multipart headers, it is skipped.
pub fn next(from: &mut impl BufRead, is_first: bool) -> io::Result<Option<Piece>> {
    let mut splitter = Splitter { from, bytes: Vec::new() };
    let is_whole = match splitter.picture(is_first) {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => splitter.bytes.len() < 3,
        other => other.map(|()| true)?,
    };
    let bytes = splitter.bytes;
    Ok((bytes.len() >= 3 || is_first && !bytes.is_empty()).then_some(Piece { bytes, is_whole }))
}

impl<R: BufRead> Splitter<'_, R> {
    fn picture(&mut self, is_first: bool) -> io::Result<()> {
        let may_skip = !is_first || self.take(2)? == b"--";
        loop {
            self.take(3 - self.bytes.len() as u64)?;
            match self.bytes[..] {
                [0x89, b'P', b'N'] => return self.png(),
                [0xff, 0xd8, 0xff] => return self.jpeg(),
                [b'P', kind @ b'1'..=b'7', space] if space.is_ascii_whitespace() => {
                    return self.pnm(kind);
                }
                _ if may_skip => _ = self.bytes.remove(0),
                _ => return self.rest(),
            }
        }
    }

    fn check_size(&self) -> io::Result<()> {
        if self.bytes.len() as u64 <= MAX_BYTES {
            Ok(())
        } else {
            Err(io::Error::other(format!(
                "too large, at over {} MiB; make it smaller",
                MAX_BYTES >> 20
            )))
        }
    }

    fn take(&mut self, count: u64) -> io::Result<&[u8]> {
        let start = self.bytes.len();
        let read = self.from.take(count.min(MAX_BYTES + 1)).read_to_end(&mut self.bytes)?;
        self.check_size()?;
        if (read as u64) < count {
            Err(ErrorKind::UnexpectedEof.into())
        } else {
            Ok(&self.bytes[start..])
        }
    }

    fn byte(&mut self) -> io::Result<u8> {
        Ok(self.take(1)?[0])
    }

    /// A big-endian one.
    fn number(&mut self, length: u64) -> io::Result<u64> {
        Ok(self.take(length)?.iter().fold(0, |number, byte| (number << 8) | u64::from(*byte)))
    }

    fn through(&mut self, end: u8) -> io::Result<()> {
        let read = self.from.take(MAX_BYTES + 1).read_until(end, &mut self.bytes)?;
        self.check_size()?;
        if read > 0 && self.bytes.last() == Some(&end) {
            Ok(())
        } else {
            Err(ErrorKind::UnexpectedEof.into())
        }
    }

    /// Some kinds state their length, or have a last byte.
    fn rest(&mut self) -> io::Result<()> {
        self.from.take(MAX_BYTES + 1).read_to_end(&mut self.bytes)?;
        self.check_size()?;
        let is_short = match self.bytes[..] {
            [b'R', b'I', b'F', b'F', a, b, c, d, ..] => {
                self.bytes.len() - 8 < u32::from_le_bytes([a, b, c, d]) as usize
            }
            [b'G', b'I', b'F', .., last] => last != b';',
            _ => false,
        };
        if is_short { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
    }

    fn png(&mut self) -> io::Result<()> {
        self.take(5)?;
        loop {
            let length = self.number(4)?;
            if self.take(4 + length + 4)?.starts_with(b"IEND") {
                return Ok(());
            }
        }
    }

    /// Segments are skipped by their lengths, since a thumbnail in one has an end of its own.
    fn jpeg(&mut self) -> io::Result<()> {
        loop {
            match self.byte()? {
                0xd9 => return Ok(()),
                0xff => continue,
                0x00 | 0x01 | 0xd0..=0xd8 => {}
                _ => {
                    let length = self.number(2)?;
                    self.take(length.saturating_sub(2))?;
                }
            }
            self.through(0xff)?;
        }
    }

    /// The next of a PNM's words, and the space after it; `one_digit` ends it sooner.
    fn word(&mut self, one_digit: bool) -> io::Result<String> {
        let mut word = String::new();
        loop {
            match self.byte() {
                Ok(b'#') => self.through(b'\n')?,
                Ok(byte) if !byte.is_ascii_whitespace() => {
                    word.push(byte.into());
                    if !one_digit {
                        continue;
                    }
                }
                Err(error) if word.is_empty() || error.kind() != ErrorKind::UnexpectedEof => {
                    return Err(error);
                }
                _ => {}
            }
            if !word.is_empty() {
                return Ok(word);
            }
        }
    }

    /// What is no number is left to the decoder to complain of.
    fn count(&mut self) -> io::Result<u64> {
        Ok(self.word(false)?.parse::<u32>().unwrap_or(0).into())
    }

    fn pnm(&mut self, kind: u8) -> io::Result<()> {
        let [mut width, mut height, mut depth, mut most] =
            [0, 0, if matches!(kind, b'3' | b'6') { 3 } else { 1 }, 1];
        if kind == b'7' {
            loop {
                match &*self.word(false)? {
                    "WIDTH" => width = self.count()?,
                    "HEIGHT" => height = self.count()?,
                    "DEPTH" => depth = self.count()?,
                    "MAXVAL" => most = self.count()?,
                    "ENDHDR" => break,
                    _ => {}
                }
            }
        } else {
            (width, height) = (self.count()?, self.count()?);
            if !matches!(kind, b'1' | b'4') {
                most = self.count()?;
            }
        }
        let samples = (width * height).saturating_mul(depth);
        match kind {
            b'1'..=b'3' => (0..samples).try_for_each(|_| self.word(kind == b'1').map(drop)),
            b'4' => self.take(width.div_ceil(8) * height).map(drop),
            _ => self.take(samples.saturating_mul(if most > 255 { 2 } else { 1 })).map(drop),
        }
    }
}
