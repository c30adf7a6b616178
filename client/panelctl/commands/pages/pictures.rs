//! The pages' pictures. Each file has a thread that draws it, once for a size and again when the file
//! changes, so a slow one delays nothing.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{Conversion, Levels, Picture, Scale, Size, still};
use paneld_core::theme::Theme;
use paneld_linux::clock;
use paneld_pages::FIRST_DRAW_TIMEOUT;
use paneld_pages::file::{Page, Pages, Row};
use paneld_render::picture_file::decode;
use paneld_render::picture_file::flatten::Backdrop;
use paneld_render::picture_file::split::{EncodedPicture, MAX_BYTES};
use tokio::sync::Notify;

use super::file_changes::{Stamp, age, patience_with, stamp};
use crate::shared::svg_process;

/// A file is looked at no more often than this.
const LOOK_AGAIN: Duration = Duration::from_millis(900);

type Drawn = Result<Picture, String>;
/// How a picture is wanted.
type Form = (Size, Theme, Levels);

/// What is wanted of one file, and has been drawn unless it is `None`.
#[derive(Default)]
struct Drawings(Mutex<HashMap<Form, Option<Drawn>>>);

impl Drawings {
    fn lock(&self) -> MutexGuard<'_, HashMap<Form, Option<Drawn>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Entry {
    drawings: Arc<Drawings>,
    ask: mpsc::SyncSender<()>,
    asked_at: Moment,
}

#[derive(Default)]
pub struct Pictures {
    files: HashMap<PathBuf, Entry>,
    /// Until then a page waits for the one that was last asked for, rather than show its empty place.
    pub awaited_until: Option<Moment>,
    /// A thread has drawn one.
    pub ready: Arc<Notify>,
}

impl Pictures {
    /// A path that leads to no file is a mistake in the pages' file. Whether the picture can be
    /// drawn is found out only if it `draws_them`; else one that cannot gets a placeholder later.
    pub fn read(pages: &Pages, draws_them: bool) -> Result<Self, Fault> {
        let mut pictures = Self::default();
        for row in pages.rows() {
            let Row::Picture(path) = row else { continue };
            if !pictures.files.contains_key(&path.value) {
                let entry = start(path, draws_them, pictures.ready.clone());
                let entry =
                    entry.map_err(|why| path.place.fault(format!("{}: {why}", path.display())))?;
                pictures.files.insert(path.value.clone(), entry);
            }
        }
        Ok(pictures)
    }

    /// Has those of this page drawn anew, if their files have changed.
    pub fn look_for_changes(&mut self, page: &Page) {
        for row in &page.rows {
            if let Row::Picture(path) = row
                && let Some(entry) = self.files.get_mut(&path.value)
                && clock::now() >= entry.asked_at + LOOK_AGAIN
            {
                entry.asked_at = clock::now();
                let _ = entry.ask.try_send(());
            }
        }
    }

    /// One that is still being drawn is empty.
    pub fn get(&mut self, path: &Path, size: Size, theme: Theme, levels: Levels) -> Drawn {
        let entry = self.files.get(path).ok_or("it has not been read")?;
        let mut drawings = entry.drawings.lock();
        let drawn = drawings.entry((size, theme, levels)).or_insert_with(|| {
            self.awaited_until = Some(clock::now() + FIRST_DRAW_TIMEOUT);
            let _ = entry.ask.try_send(());
            None
        });
        drawn.clone().unwrap_or_else(|| Ok(Picture::filled(size, theme.background())))
    }
}

fn start(path: &Path, draws_it: bool, ready: Arc<Notify>) -> Result<Entry, String> {
    let (stamp, piece) = (stamp(path), read(path)?);
    if draws_it {
        draw(&piece, (Size::new(128, 64), Theme::Dark, Levels::Two))?;
    }
    let ((ask, asked), drawings) = (mpsc::sync_channel(1), Arc::<Drawings>::default());
    let mut file =
        PictureFile { path: path.into(), stamp, piece: Ok(piece), drawings: drawings.clone() };
    let work =
        move || asked.iter().filter(|()| file.draw_what_is_due()).for_each(|()| ready.notify_one());
    thread::Builder::new().spawn(work).map_err(|error| format!("it got no thread: {error}"))?;
    Ok(Entry { drawings, ask, asked_at: Moment::ZERO })
}

/// A thread's own.
struct PictureFile {
    path: PathBuf,
    stamp: Stamp,
    piece: Result<EncodedPicture, String>,
    drawings: Arc<Drawings>,
}

impl PictureFile {
    /// Tells whether it has drawn anything.
    fn draw_what_is_due(&mut self) -> bool {
        let mut drawn = Vec::new();
        let now = stamp(&self.path);
        if now != self.stamp {
            let piece = read(&self.path);
            drawn = self.draw(&piece, |_| true);
            let is_unfinished = || {
                self.path.is_file()
                    && File::open(&self.path).is_ok_and(|file| {
                        age(&file).is_some_and(|age| age < patience_with(&file, true))
                    })
            };
            if drawn.iter().any(|(_, drawn)| matches!(drawn, Some(Err(_)))) && is_unfinished() {
                drawn.clear();
            } else {
                self.stamp = now;
                self.piece = piece;
            }
        }
        if drawn.is_empty() {
            drawn = self.draw(&self.piece, Option::is_none);
        }
        let has_drawn = !drawn.is_empty();
        self.drawings.lock().extend(drawn);
        has_drawn
    }

    fn draw(
        &self,
        piece: &Result<EncodedPicture, String>,
        is_due: impl Fn(&Option<Drawn>) -> bool,
    ) -> Vec<(Form, Option<Drawn>)> {
        let due: Vec<_> = self
            .drawings
            .lock()
            .iter()
            .filter(|(_, drawn)| is_due(drawn))
            .map(|(key, _)| *key)
            .collect();
        let draw = |form| {
            let caught = std::panic::catch_unwind(|| draw(piece.as_ref()?, form));
            caught.unwrap_or_else(|_| Err("it cannot be decoded; save it again".into()))
        };
        due.into_iter().map(|form| (form, Some(draw(form)))).collect()
    }
}

fn read(path: &Path) -> Result<EncodedPicture, String> {
    let mut bytes = Vec::new();
    if path.exists() && !path.is_file() {
        return Err("it is not a file; name a picture".into());
    }
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        .map_err(|error| format!("{error}; check the path"))?;
    Ok(EncodedPicture { bytes, is_whole: true })
}

/// Its first frame, fitted into `size`.
fn draw(piece: &EncodedPicture, (size, theme, levels): Form) -> Drawn {
    let (mut frames, _) = decode::frames(piece, |svg| svg_process::draw(svg, Scale::Fit, size))?;
    let (image, _) = frames.next().ok_or("it holds no picture")??;
    let mut backdrop = Backdrop::new(None, theme, false);
    let gray = backdrop.flatten(image)?;
    let how = Conversion { levels, background: backdrop.bar_shade(), ..Conversion::default() };
    still::convert(&gray, how, Diffusion::Off, size)
}
