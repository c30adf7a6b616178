//! Reads, writes and restores the configuration file, in the encoding that it already has.

use std::path::{Path, PathBuf};

use paneld_config::{Config, DEFAULT_PATH};
use paneld_core::user_text::decode;

use crate::change::free_backup_path;
use crate::{Host, Step, Stop};

const UTF8_BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The configuration file, with what is needed to undo setup's changes to it.
pub struct ConfigFile {
    /// The configuration that the file holds now.
    pub config: Config,
    /// The file's contents when setup started, or `None` if it did not exist.
    original: Option<Vec<u8>>,
    /// The file's contents when setup last read or wrote it.
    current: Option<Vec<u8>>,
    /// The copy of the original, once setup has made one.
    backup: Option<PathBuf>,
    encoding: Encoding,
}

impl ConfigFile {
    /// Reads the file. A missing file counts as empty, and an invalid one is an error.
    pub fn read(host: &dyn Host) -> Step<Self> {
        let original = host.read_file(Self::path()).map_err(Stop::Failed)?;
        let bytes = original.as_deref().unwrap_or_default();
        let encoding = Encoding::detect(bytes);
        let config = Config::parse(DEFAULT_PATH, &encoding.decode(bytes)).map_err(|fault| {
            Stop::Failed(format!("{fault}. Correct the file, and run setup again"))
        })?;
        Ok(Self { config, current: original.clone(), original, backup: None, encoding })
    }

    pub fn path() -> &'static Path {
        Path::new(DEFAULT_PATH)
    }

    /// Returns true if the file existed when setup last read or wrote it.
    pub fn exists(&self) -> bool {
        self.current.is_some()
    }

    /// Returns the path of the copy of the original, if setup has made one.
    pub fn backup(&self) -> Option<&Path> {
        self.backup.as_deref()
    }

    /// Returns true if setup has changed the file.
    pub fn is_changed(&self) -> bool {
        self.current != self.original
    }

    /// Writes `config` to the file. The first write backs the original up, and returns the path of
    /// the backup. Fails if someone else has changed the file meanwhile.
    pub fn write(&mut self, host: &mut dyn Host, config: &Config) -> Step<Option<PathBuf>> {
        self.check_unchanged(host).map_err(Stop::Failed)?;
        let mut new_backup = None;
        if self.original.is_some() && self.backup.is_none() {
            let backup = free_backup_path(host, Self::path()).map_err(Stop::Failed)?;
            host.copy_file(Self::path(), &backup).map_err(Stop::Failed)?;
            self.backup = Some(backup.clone());
            new_backup = Some(backup);
        }
        let bytes = self.encoding.encode(&config.text);
        host.write_file(Self::path(), &bytes).map_err(Stop::Failed)?;
        self.current = Some(bytes);
        self.config = config.clone();
        Ok(new_backup)
    }

    /// Gives the file its original contents again, and deletes the backup. Fails, and keeps both,
    /// if someone else has changed the file meanwhile.
    pub fn restore(&mut self, host: &mut dyn Host) -> Result<(), String> {
        if self.is_changed() {
            self.check_unchanged(host)?;
            match &self.original {
                Some(bytes) => host.write_file(Self::path(), bytes)?,
                None => host.remove_file(Self::path())?,
            }
            self.current.clone_from(&self.original);
        }
        match self.backup.take() {
            Some(backup) => host.remove_file(&backup),
            None => Ok(()),
        }
    }

    /// Fails if the file is no longer as setup last saw it.
    fn check_unchanged(&self, host: &dyn Host) -> Result<(), String> {
        if host.read_file(Self::path())? == self.current {
            return Ok(());
        }
        Err(format!("{DEFAULT_PATH} was edited while setup was running; run setup again"))
    }
}

/// The way in which a text file is stored. UTF-16 and UTF-32 are read, but written back as UTF-8.
struct Encoding {
    has_byte_order_mark: bool,
    /// True if the file is in some 8-bit code page. Each byte is then treated as the character of
    /// the same number, which preserves comments whatever the code page is.
    is_code_page: bool,
    /// True if lines end with a carriage return and a line feed, as on Windows.
    has_crlf: bool,
}

impl Encoding {
    fn detect(bytes: &[u8]) -> Self {
        let is_wide = bytes.contains(&0);
        Self {
            has_byte_order_mark: bytes.starts_with(UTF8_BYTE_ORDER_MARK),
            is_code_page: !is_wide && str::from_utf8(bytes).is_err(),
            has_crlf: bytes.windows(2).any(|pair| pair == b"\r\n"),
        }
    }

    /// Decodes `bytes`, and converts all line endings to line feeds.
    fn decode(&self, bytes: &[u8]) -> String {
        if !self.is_code_page {
            return decode(bytes);
        }
        let bytes = bytes.strip_prefix(UTF8_BYTE_ORDER_MARK).unwrap_or(bytes);
        let text: String = bytes.iter().copied().map(char::from).collect();
        decode(text.as_bytes())
    }

    fn encode(&self, text: &str) -> Vec<u8> {
        let text = if self.has_crlf { text.replace('\n', "\r\n") } else { text.to_owned() };
        let mut bytes = Vec::new();
        if self.has_byte_order_mark {
            bytes.extend(UTF8_BYTE_ORDER_MARK);
        }
        for character in text.chars() {
            match u8::try_from(character) {
                Ok(byte) if self.is_code_page => bytes.push(byte),
                _ => bytes.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
            }
        }
        bytes
    }
}
