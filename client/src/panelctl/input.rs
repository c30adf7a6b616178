//! Reads what the user hands over, within bounds.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use paneld::words::decode;

use crate::failed;
use crate::failure::{Failure, Outcome};

/// Far more than the daemon takes, so that it is the one to state the limit.
const MAX_TEXT_BYTES: u64 = 1 << 20;

pub fn name(path: &Path) -> String {
    if path == "-" { "standard input".into() } else { path.display().to_string() }
}

/// A file, or standard input for `-`.
pub fn bytes(path: &Path, limit: u64) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut read = |from: &mut dyn Read| from.take(limit + 1).read_to_end(&mut bytes);
    let outcome = if path == "-" {
        read(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| read(&mut file))
    };
    match outcome.map_err(|error| failed(name(path), error))? as u64 <= limit {
        true => Ok(bytes),
        false => Err(failed(
            name(path),
            format!("too large, at over {} MiB; make it smaller", limit >> 20),
        )),
    }
}

pub fn text(words: &[OsString]) -> Outcome<String> {
    let bytes = match words {
        [] => bytes(Path::new("-"), MAX_TEXT_BYTES)?,
        [dash] if dash == "-" => bytes(Path::new("-"), MAX_TEXT_BYTES)?,
        words => words.join(" ".as_ref()).into_encoded_bytes(),
    };
    let text = decode(&bytes);
    match text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)) {
        Some(line) if str::from_utf8(&bytes).is_err() => Err(Failure::Usage(format!(
            "line {} of the text is not UTF-8 or UTF-16, and its code page cannot be known; \
             convert it first, as with `iconv -f cp1252 -t utf-8`",
            line + 1
        ))),
        _ => Ok(text),
    }
}
