//! Cuts what a followed command prints into lines, in bounded memory.

use super::{MAX_OUTPUT, Miss, Reading, TOO_MUCH};
use crate::file::Value;

#[derive(Default)]
pub struct Lines {
    /// What has come since the last line's end.
    begun: Vec<u8>,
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
        let is_an_end = |byte: &u8| *byte == b'\n';
        let first_end = bytes.iter().position(is_an_end);
        let is_too_long =
            !self.is_dropping && self.begun.len() + first_end.unwrap_or(bytes.len()) > MAX_OUTPUT;
        if is_too_long || self.is_dropping {
            (self.begun, self.is_dropping) = (Vec::new(), first_end.is_none());
            bytes = &bytes[first_end.map_or(bytes.len(), |end| end + 1)..];
        }
        let Some(last_end) = bytes.iter().rposition(is_an_end) else {
            self.begun.extend(bytes);
            let refused = |_| Err(Miss::Unusable(format!("in one line {TOO_MUCH}")));
            return is_too_long.then(|| values.iter().map(refused).collect());
        };
        let mut whole = std::mem::replace(&mut self.begun, bytes[last_end + 1..].into());
        whole.extend(&bytes[..last_end]);
        let whole = String::from_utf8_lossy(&whole);
        let (earlier, last) =
            whole.rsplit_once('\n').map_or((None, &*whole), |(a, b)| (Some(a), b));
        let is_related = |read: &Result<_, _>| !matches!(read, Err(Miss::Unrelated(_)));
        let read = |value: &Value| match Reading::of_output(last, value) {
            of_the_last if is_related(&of_the_last) => of_the_last,
            of_the_last => {
                let earlier = earlier.into_iter().flat_map(|lines| lines.rsplit('\n'));
                let mut readings = earlier.map(|line| Reading::of_output(line, value));
                readings.find(is_related).unwrap_or(of_the_last)
            }
        };
        Some(values.iter().map(read).collect())
    }

    /// Whether a line has begun, and has no end yet.
    pub fn has_begun(&self) -> bool {
        !self.begun.is_empty()
    }
}
