//! The interface through which a family of controllers reads its configuration keys.

use std::ops::RangeInclusive;

use crate::Fault;
use crate::user_text::Named;

/// A panel's table in the configuration file, with its model's profile (the built-in settings for
/// that model) as the fallback.
///
/// A method that reads a key returns `None` if neither sets it. It returns an error, which names
/// the file, the line and the key, if the value has the wrong type or is out of range.
pub trait Table {
    /// Reads `key` as true or false. Returns `None` if it is not set.
    fn flag(&self, key: &str) -> Result<Option<bool>, Fault>;

    /// Reads `key` as a whole number within `range`. Returns `None` if it is not set.
    fn integer(&self, key: &str, range: RangeInclusive<usize>) -> Result<Option<usize>, Fault>;

    /// Reads `key` as a byte within `range`. Returns `None` if it is not set.
    fn byte(&self, key: &str, range: RangeInclusive<u8>) -> Result<Option<u8>, Fault>;

    /// Reads `key` as a byte that must be one of `allowed`. Returns `None` if it is not set.
    fn one_of(&self, key: &str, allowed: &[u8]) -> Result<Option<u8>, Fault>;

    /// Reads `key` as a whole or fractional number within `range`. Returns `None` if it is not set.
    fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>, Fault>;

    /// Reads `key` as a list of exactly `count` whole numbers, each within `range`. An error shows
    /// `shape` to the user as the form to write. Returns `None` if the key is not set.
    fn integer_list(
        &self,
        key: &str,
        count: usize,
        range: RangeInclusive<usize>,
        shape: &str,
    ) -> Result<Option<Vec<usize>>, Fault>;

    /// Reads `key` as text that is not empty, without the spaces round it. Returns `None` if it is
    /// not set.
    fn word(&self, key: &str) -> Result<Option<String>, Fault>;

    /// Returns true if the user set `key`, and false if only the model's built-in profile sets it,
    /// or nothing does.
    fn overrides(&self, key: &str) -> bool;

    /// Returns an error that gives the reason `why` if the user set any of `keys`.
    fn refuse(&self, keys: &[&str], why: &str) -> Result<(), Fault>;

    /// Returns an error that reports `problem` at the line of `key`.
    fn fault(&self, key: &str, problem: &str) -> Fault;

    /// Returns the error for a required `key` that is not set, with `example` as a value for it.
    fn missing(&self, key: &str, example: &str) -> Fault;
}

impl dyn Table + '_ {
    /// Reads `key` as one of the names of `T`, in any letter case. Returns `None` if it is not set.
    pub fn named<T: Named>(&self, key: &str) -> Result<Option<T>, Fault> {
        let Some(word) = self.word(key)? else { return Ok(None) };
        T::from_name(&word).map(Some).map_err(|why| self.fault(key, &why))
    }
}
