//! Splits the output of a followed command into lines, in bounded memory.

use super::{MAX_OUTPUT, Miss, OUTPUT_TOO_LARGE, Reading};
use crate::file::Value;

/// A line buffer that turns the output of a long-running (`follow`) command into readings.
#[derive(Default)]
pub struct Lines {
    /// The bytes received since the last newline.
    partial_line: Vec<u8>,
    /// True while the rest of a line longer than `MAX_OUTPUT` is being discarded.
    is_dropping: bool,
}

impl Lines {
    /// Appends a chunk of output, and returns a result for each of `values`: that of the last
    /// completed line that concerns the value, or else why the last line does not. If no line was
    /// completed, returns `None`, or errors if the line has just become too long. A line of more
    /// than `MAX_OUTPUT` bytes is discarded.
    pub fn feed(
        &mut self,
        mut bytes: &[u8],
        values: &[Value],
    ) -> Option<Vec<Result<Reading, Miss>>> {
        let is_newline = |byte: &u8| *byte == b'\n';
        let first_end = bytes.iter().position(is_newline);
        let is_too_long = !self.is_dropping
            && self.partial_line.len() + first_end.unwrap_or(bytes.len()) > MAX_OUTPUT;
        if is_too_long || self.is_dropping {
            self.partial_line = Vec::new();
            self.is_dropping = first_end.is_none();
            bytes = &bytes[first_end.map_or(bytes.len(), |end| end + 1)..];
        }
        let Some(last_end) = bytes.iter().rposition(is_newline) else {
            self.partial_line.extend(bytes);
            let refused = |_| Err(Miss::Unusable(format!("in one line {OUTPUT_TOO_LARGE}")));
            return is_too_long.then(|| values.iter().map(refused).collect());
        };
        let mut whole = std::mem::replace(&mut self.partial_line, bytes[last_end + 1..].into());
        whole.extend(&bytes[..last_end]);
        let whole = String::from_utf8_lossy(&whole);
        let mut newest_first = whole.rsplit('\n').map(|line| Reading::all_of_output(line, values));
        let mut readings = newest_first.next()?;
        let is_unrelated = |read: &Result<_, _>| matches!(read, Err(Miss::Unrelated(_)));
        while readings.iter().any(is_unrelated)
            && let Some(earlier) = newest_first.next()
        {
            for (reading, earlier) in readings.iter_mut().zip(earlier) {
                if is_unrelated(reading) && !is_unrelated(&earlier) {
                    *reading = earlier;
                }
            }
        }
        Some(readings)
    }

    /// Returns true if the buffer holds the start of a line whose newline has not arrived.
    pub fn has_partial_line(&self) -> bool {
        !self.partial_line.is_empty()
    }
}
