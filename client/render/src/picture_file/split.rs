//! Splits a byte stream into pictures. Each picture's format is parsed just enough to find its end,
//! so that it can be shown without waiting for the next one to begin.

use std::io::{self, BufRead, ErrorKind, Read};

/// The greatest size of one encoded picture, in bytes. A larger one is an error.
pub const MAX_BYTES: u64 = 64 << 20;
/// The number of bytes by which the start of a picture is recognised.
const MAGIC_LEN: usize = 3;

/// One encoded picture, as read from a file or stream.
pub struct EncodedPicture {
    /// The picture's data in its file format, such as PNG.
    pub bytes: Vec<u8>,
    /// False if the picture is known to be truncated. True does not prove that it is complete.
    pub is_whole: bool,
}

/// A reader that finds the end of one picture, and keeps the bytes that it consumes. Its methods
/// fail with `ErrorKind::UnexpectedEof` if the stream ends too soon.
struct Splitter<'a, R> {
    /// The stream, of which nothing beyond the picture's end is consumed.
    reader: &'a mut R,
    /// The bytes of the picture that have been read so far.
    bytes: Vec<u8>,
}

/// Reads the next picture from `reader`, blocking until the picture or the stream ends. `is_first`
/// is true at the start of the stream.
///
/// PNG, JPEG and PNM are read only up to their ends. Any other format must come first, and takes up
/// the whole stream. Unrecognised bytes between pictures, such as a camera's multipart headers, are
/// skipped.
///
/// Returns `None` if there are no more pictures, and an error if reading fails or the picture is
/// larger than `MAX_BYTES`. A truncated picture is returned with `is_whole` set to false.
pub fn read_next(reader: &mut impl BufRead, is_first: bool) -> io::Result<Option<EncodedPicture>> {
    let mut splitter = Splitter { reader, bytes: Vec::new() };
    let is_whole = match splitter.read_picture(is_first) {
        Ok(()) => true,
        // Input that is too short to be recognised does not count as a truncated picture.
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => splitter.bytes.len() < MAGIC_LEN,
        Err(error) => return Err(error),
    };
    let bytes = splitter.bytes;
    let has_picture = bytes.len() >= MAGIC_LEN || (is_first && !bytes.is_empty());
    Ok(has_picture.then_some(EncodedPicture { bytes, is_whole }))
}

impl<R: BufRead> Splitter<'_, R> {
    /// Finds the start of a picture, and reads all of it into `self.bytes`. At the start of the
    /// stream (`is_first`), unrecognised bytes are skipped only after a multipart boundary (`--`).
    fn read_picture(&mut self, is_first: bool) -> io::Result<()> {
        let may_skip = if is_first { self.read_bytes(2)? == b"--" } else { true };
        loop {
            self.read_bytes((MAGIC_LEN - self.bytes.len()) as u64)?;
            match self.bytes[..] {
                [0x89, b'P', b'N'] => return self.read_png(),
                [0xff, 0xd8, 0xff] => return self.read_jpeg(),
                [b'P', kind @ b'1'..=b'7', space] if space.is_ascii_whitespace() => {
                    return self.read_pnm(kind);
                }
                _ if may_skip => {
                    self.bytes.remove(0);
                }
                _ => return self.read_to_end(),
            }
        }
    }

    /// Returns an error if the picture has grown beyond `MAX_BYTES`.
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

    /// Reads exactly `count` more bytes into `self.bytes`, and returns them.
    fn read_bytes(&mut self, count: u64) -> io::Result<&[u8]> {
        let start = self.bytes.len();
        let read = self.reader.take(count.min(MAX_BYTES + 1)).read_to_end(&mut self.bytes)?;
        self.check_size()?;
        if (read as u64) < count {
            Err(ErrorKind::UnexpectedEof.into())
        } else {
            Ok(&self.bytes[start..])
        }
    }

    /// Reads one more byte into `self.bytes`, and returns it.
    fn read_byte(&mut self) -> io::Result<u8> {
        Ok(self.read_bytes(1)?[0])
    }

    /// Reads an unsigned big-endian integer of `length` bytes.
    fn read_big_endian(&mut self, length: u64) -> io::Result<u64> {
        Ok(self.read_bytes(length)?.iter().fold(0, |number, byte| (number << 8) | u64::from(*byte)))
    }

    /// Reads into `self.bytes` up to and including the next `delimiter`.
    fn read_through(&mut self, delimiter: u8) -> io::Result<()> {
        let read = self.reader.take(MAX_BYTES + 1).read_until(delimiter, &mut self.bytes)?;
        self.check_size()?;
        if read > 0 && self.bytes.last() == Some(&delimiter) {
            Ok(())
        } else {
            Err(ErrorKind::UnexpectedEof.into())
        }
    }

    /// Reads the rest of the stream as one picture. Truncation is detected only in WebP, whose RIFF
    /// header states its length, and in GIF, which ends with a trailer byte.
    fn read_to_end(&mut self) -> io::Result<()> {
        self.reader.take(MAX_BYTES + 1).read_to_end(&mut self.bytes)?;
        self.check_size()?;
        let is_truncated = match self.bytes[..] {
            [b'R', b'I', b'F', b'F', a, b, c, d, ..] => {
                self.bytes.len() - 8 < u32::from_le_bytes([a, b, c, d]) as usize
            }
            [b'G', b'I', b'F', .., last] => last != b';',
            _ => false,
        };
        if is_truncated { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
    }

    /// Reads the rest of a PNG, whose first three bytes have been read, through its `IEND` chunk.
    fn read_png(&mut self) -> io::Result<()> {
        // The signature has eight bytes.
        self.read_bytes(5)?;
        loop {
            let length = self.read_big_endian(4)?;
            // The length is followed by the chunk's type, its data and a CRC.
            let chunk = self.read_bytes(4 + length + 4)?;
            if chunk.starts_with(b"IEND") {
                return Ok(());
            }
        }
    }

    /// Reads the rest of a JPEG, whose first three bytes have been read, through its end-of-image
    /// marker. Segments are passed over by their lengths, because a thumbnail inside one has an
    /// end-of-image marker of its own.
    fn read_jpeg(&mut self) -> io::Result<()> {
        const END_OF_IMAGE: u8 = 0xd9;
        loop {
            // The last byte read was 0xff, which introduces a marker.
            match self.read_byte()? {
                END_OF_IMAGE => return Ok(()),
                // A marker may be padded with further 0xff bytes.
                0xff => continue,
                // An escaped 0xff, and the TEM, restart and start-of-image markers, have no length.
                0x00 | 0x01 | 0xd0..=0xd8 => {}
                _ => {
                    // A segment's length includes the two bytes that state it.
                    let length = self.read_big_endian(2)?;
                    self.read_bytes(length.saturating_sub(2))?;
                }
            }
            self.read_through(0xff)?;
        }
    }

    /// Reads the next token of a PNM and the whitespace byte after it, skipping `#` comments. If
    /// `is_single_digit` is true, it reads only one character, since the samples of a plain PBM
    /// need no whitespace between them. Fails with `UnexpectedEof` if no token is left.
    fn read_pnm_token(&mut self, is_single_digit: bool) -> io::Result<String> {
        let mut token = String::new();
        loop {
            match self.read_byte() {
                Ok(b'#') => self.read_through(b'\n')?,
                Ok(byte) if byte.is_ascii_whitespace() => {}
                Ok(byte) => {
                    token.push(byte.into());
                    if !is_single_digit {
                        continue;
                    }
                }
                // The end of the stream also ends a token.
                Err(error) if error.kind() == ErrorKind::UnexpectedEof && !token.is_empty() => {}
                Err(error) => return Err(error),
            }
            if !token.is_empty() {
                return Ok(token);
            }
        }
    }

    /// Reads a decimal number from a PNM header. Returns 0 for a token that is not a number, and
    /// leaves it to the decoder to report that.
    fn read_pnm_number(&mut self) -> io::Result<u64> {
        Ok(self.read_pnm_token(false)?.parse::<u32>().unwrap_or(0).into())
    }

    /// Reads the rest of a PNM whose magic number has been read. `kind` is the ASCII digit after
    /// the `P`: 1 to 3 are plain PBM, PGM and PPM, 4 to 6 are their binary forms, and 7 is PAM.
    fn read_pnm(&mut self, kind: u8) -> io::Result<()> {
        let mut width = 0;
        let mut height = 0;
        let mut channels = if matches!(kind, b'3' | b'6') { 3 } else { 1 };
        let mut max_value = 1;
        if kind == b'7' {
            loop {
                match self.read_pnm_token(false)?.as_str() {
                    "WIDTH" => width = self.read_pnm_number()?,
                    "HEIGHT" => height = self.read_pnm_number()?,
                    "DEPTH" => channels = self.read_pnm_number()?,
                    "MAXVAL" => max_value = self.read_pnm_number()?,
                    "ENDHDR" => break,
                    _ => {}
                }
            }
        } else {
            width = self.read_pnm_number()?;
            height = self.read_pnm_number()?;
            if !matches!(kind, b'1' | b'4') {
                max_value = self.read_pnm_number()?;
            }
        }
        let samples = (width * height).saturating_mul(channels);
        match kind {
            b'1'..=b'3' => {
                for _ in 0..samples {
                    self.read_pnm_token(kind == b'1')?;
                }
            }
            b'4' => {
                self.read_bytes(width.div_ceil(8) * height)?;
            }
            _ => {
                let bytes_per_sample = if max_value > 255 { 2 } else { 1 };
                self.read_bytes(samples.saturating_mul(bytes_per_sample))?;
            }
        }
        Ok(())
    }
}
