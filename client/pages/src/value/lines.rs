//! Cuts what a followed command prints into lines, in bounded memory.

use super::{MAX_OUTPUT, Miss, OUTPUT_TOO_LARGE, Reading};
use crate::file::Value;

#[derive(Default)]
pub struct Lines {
    /// What has come since the last line's end.
    partial_line: Vec<u8>,
    /// The line that has begun is too long, and is dropped up to its end.
    is_dropping: bool,
}

impl Lines {
    /// Takes more of the output. Gives each value the last line in it that speaks of it, or else
    /// why the last line does not. `None` if no line has ended.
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
            (self.partial_line, self.is_dropping) = (Vec::new(), first_end.is_none());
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
            let both = readings.iter_mut().zip(earlier);
            both.filter(|(read, earlier)| is_unrelated(read) && !is_unrelated(earlier))
                .for_each(|(read, earlier)| *read = earlier);
        }
        Some(readings)
    }

    /// Whether a line has begun, and has no end yet.
    pub fn has_partial_line(&self) -> bool {
        !self.partial_line.is_empty()
    }
}
