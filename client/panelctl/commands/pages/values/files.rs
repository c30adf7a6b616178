//! `file`

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use paneld_core::clock::Moment;
use paneld_core::user_text::decode_keeping_line_endings;
use paneld_linux::clock;
use paneld_pages::file::Value;
use paneld_pages::value::{MAX_OUTPUT, Miss, OUTPUT_TOO_LARGE, Reading};
use rustix::fs::{Mode, OFlags};

use super::reader::Answer;
use crate::commands::pages::file_changes::{age, patience_with};

#[derive(Default)]
pub struct ValueFile {
    /// When it last was whole, if it has been.
    ended_its_line: Option<bool>,
    /// Since when it has stopped short, or has made no sense.
    doubtful_since: Option<Moment>,
}

impl ValueFile {
    pub fn read(&mut self, path: &Path, values: &[Value]) -> Vec<Answer> {
        let failed = |why: &dyn std::fmt::Display| {
            Answer::Read(Err(format!("{}: {why}", path.display())), None)
        };
        let (file, text) = match find(path).and_then(|path| read_whole(&path)) {
            Ok(both) => both,
            Err(error) => {
                *self = Self::default();
                return values.iter().map(|_| failed(&error)).collect();
            }
        };
        let readings = Reading::all_of_output(&text, values);
        let makes_no_sense =
            readings.iter().any(|read| matches!(read, Err(Miss::Unrelated(_) | Miss::Garbled(_))));
        let (waits, age) =
            (self.waits_for(&file, &text, makes_no_sense), age(&file).unwrap_or_default());
        let answer = |(reading, value): (Result<Reading, Miss>, &Value)| match (
            value.max_age,
            reading,
        ) {
            (Some(most), _) if age >= most => failed(&format!(
                "it was not written within the `max_age` of {most:?}; check what writes it, and the clock"
            )),
            _ if waits => Answer::NotYet,
            (most, Ok(reading)) => {
                Answer::Read(Ok(reading), most.map(|most| clock::now() + most - age))
            }
            (_, Err(miss)) => failed(&miss.why()),
        };
        readings.into_iter().zip(values).map(answer).collect()
    }

    /// Whether the last readings stay, since the file seems to be caught half written.
    fn waits_for(&mut self, file: &File, text: &str, makes_no_sense: bool) -> bool {
        let stops_short =
            text.is_empty() || self.ended_its_line == Some(true) && !text.ends_with('\n');
        if !stops_short && !makes_no_sense {
            *self = Self { ended_its_line: Some(text.ends_with('\n')), doubtful_since: None };
            return false;
        }
        let (since, patience) =
            (*self.doubtful_since.get_or_insert(clock::now()), patience_with(file, stops_short));
        self.ended_its_line.is_some()
            && age(file).is_some_and(|age| age < patience)
            && clock::now() < since + patience
    }
}

/// The one file that a path with a `*` means. Of several, none is taken for the right one.
fn find(path: &Path) -> io::Result<PathBuf> {
    let Some(pattern) = path.to_str().filter(|text| text.contains('*') && !path.exists()) else {
        return Ok(path.into());
    };
    let parts = pattern.split('*').map(glob::Pattern::escape).collect::<Vec<_>>();
    let mut pattern = parts.join("*");
    // Two would search whole trees.
    while pattern.contains("**") {
        pattern = pattern.replace("**", "*");
    }
    let options =
        glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let mut found = glob::glob_with(&pattern, options).map_err(io::Error::other)?.flatten();
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        (Some(first), Some(second)) => Err(io::Error::other(format!(
            "both {} and {} fit; write more of the path",
            first.display(),
            second.display()
        ))),
        (None, _) => {
            Err(io::Error::other("no such file fits; check the path, and that its device is there"))
        }
    }
}

fn read_whole(path: &Path) -> io::Result<(File, String)> {
    // A named pipe would wait for a writer.
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    let (file, mut bytes) =
        (File::from(rustix::fs::open(path, flags, Mode::empty())?), Vec::with_capacity(256));
    match (&file).take(MAX_OUTPUT as u64 + 1).read_to_end(&mut bytes)? {
        ..=MAX_OUTPUT => Ok((file, decode_keeping_line_endings(&bytes))),
        _ => Err(io::Error::other(OUTPUT_TOO_LARGE)),
    }
}
