//! The pages' pictures. Each is drawn once for a size, by a thread, so a slow one delays nothing.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use paneld_core::Fault;
use paneld_core::picture::{Conversion, Picture, Scale, Size, still};
use paneld_core::theme::Theme;
use paneld_pages::file::{Pages, Row};
use paneld_render::picture_file::decode;
use paneld_render::picture_file::flatten::Backdrop;
use paneld_render::picture_file::split::{MAX_BYTES, Piece};
use tokio::sync::Notify;

use crate::svg_process;

/// How long a page waits for a picture, rather than show its empty place first.
const PATIENCE: Duration = Duration::from_millis(150);

type Drawn = Result<Picture, String>;

enum State {
    Drawing(mpsc::Receiver<Drawn>),
    Done(Drawn),
}

#[derive(Default)]
pub struct Pictures {
    files: HashMap<PathBuf, Arc<Piece>>,
    drawn: Vec<((PathBuf, Size, Theme), State)>,
    /// A thread has drawn one.
    pub ready: Arc<Notify>,
}

impl Pictures {
    /// A path that leads to no file is a mistake in the pages' file. Whether the picture can be
    /// drawn is found out only if it `draws_them`; else one that cannot gets a placeholder later.
    pub fn read(pages: &Pages, draws_them: bool) -> Result<Self, Fault> {
        let mut pictures = Self::default();
        for row in pages.pages.iter().flat_map(|page| &page.rows) {
            let Row::Picture(path) = row else { continue };
            let checked = read(path).and_then(|piece| match draws_them {
                true => draw(&piece, Size::new(128, 64), Theme::Dark).map(|_| piece),
                false => Ok(piece),
            });
            let piece =
                checked.map_err(|why| path.place.fault(format!("{}: {why}", path.display())))?;
            pictures.files.insert(path.value.clone(), piece.into());
        }
        Ok(pictures)
    }

    /// One that is still being drawn is empty.
    pub fn get(&mut self, path: &Path, size: Size, theme: Theme) -> Drawn {
        let key = (path.to_owned(), size, theme);
        let known = self.drawn.iter().position(|(own, _)| *own == key);
        if known.is_none() {
            let piece = self.files.get(path).cloned().ok_or("it has not been read")?;
            let ((done, drawn), ready) = (mpsc::channel(), self.ready.clone());
            let work = move || {
                let _ = done.send(draw(&piece, size, theme));
                ready.notify_one();
            };
            thread::Builder::new()
                .spawn(work)
                .map_err(|error| format!("it got no thread: {error}"))?;
            self.drawn.push((key, State::Drawing(drawn)));
        }
        let (at, wait) = known.map_or((self.drawn.len() - 1, PATIENCE), |at| (at, Duration::ZERO));
        let state = &mut self.drawn[at].1;
        let drawn = match state {
            State::Done(drawn) => return drawn.clone(),
            State::Drawing(thread) => match thread.recv_timeout(wait) {
                Ok(drawn) => drawn,
                Err(mpsc::RecvTimeoutError::Timeout) => {
                    return Ok(Picture::filled(size, theme.ground()));
                }
                Err(_) => Err("it cannot be decoded; save it again".into()),
            },
        };
        *state = State::Done(drawn.clone());
        drawn
    }
}

fn read(path: &Path) -> Result<Piece, String> {
    let mut bytes = Vec::new();
    if path.exists() && !path.is_file() {
        return Err("it is not a file; name a picture".into());
    }
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        .map_err(|error| format!("{error}; check the path"))?;
    Ok(Piece { bytes, is_whole: true })
}

/// Its first frame, fitted into `size`.
fn draw(piece: &Piece, size: Size, theme: Theme) -> Drawn {
    let (mut frames, _) = decode::frames(piece, |svg| svg_process::draw(svg, Scale::Fit, size))?;
    let (image, _) = frames.next().ok_or("it holds no picture")??;
    let mut backdrop = Backdrop::new(None, theme, false);
    let gray = backdrop.flatten(image)?;
    let how = Conversion { background: backdrop.bars(), ..Conversion::default() };
    still::convert(&gray, how, false, size)
}
