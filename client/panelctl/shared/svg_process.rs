//! Draws an SVG in a process of its own, which may run out of memory, stack or time without harm.

use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};

use image::RgbaImage;
use paneld_core::picture::{Scale, Size};
use paneld_core::words::Named;
use paneld_render::picture_file::svg::{self, Drawing};
use rustix::process::{DumpableBehavior, Resource, Rlimit, Signal, getrlimit, setrlimit};

use crate::shared::failure::{Failure, Outcome};

/// Of the processor's time, so that a busy machine does not cut it short.
const MAX_SECONDS: u64 = 30;
/// How `panelctl` ends when it has said what is wrong.
const REFUSED: i32 = 1;

pub fn draw(bytes: &[u8], scale: Scale, room: Size) -> Result<Drawing, String> {
    let scale = Scale::NAMES.iter().find(|(_, own)| *own == scale).map_or("", |(name, _)| name);
    let mut command = Command::new("/proc/self/exe");
    command.arg0("panelctl").args(["draw-svg", scale]);
    command.args([room.width, room.height].map(|side| side.to_string()));
    let output = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .and_then(|mut child| {
            // It writes nothing before it has read all of it. If it dies first, its status says why.
            let _ = child.stdin.take().map(|mut input| input.write_all(bytes));
            child.wait_with_output()
        })
        .map_err(|error| format!("no process could be started to draw the SVG: {error}"))?;
    let said = String::from_utf8_lossy(&output.stderr);
    let said = said.trim().trim_start_matches("panelctl: ");
    match (output.status.code(), output.status.signal()) {
        (Some(0), _) => {
            let image = output.stdout.split_first_chunk().and_then(|(width, pixels)| {
                let width = u32::from_ne_bytes(*width);
                RgbaImage::from_raw(
                    width,
                    (pixels.len() as u32).checked_div(4 * width)?,
                    pixels.into(),
                )
            });
            let caveat = (!said.is_empty()).then(|| said.into());
            Ok((image.ok_or("the SVG came out empty; save it again")?, caveat))
        }
        (Some(REFUSED), _) => Err(said.into()),
        (_, Some(libc::SIGXCPU)) => Err(format!(
            "the SVG takes over {MAX_SECONDS} s to draw; simplify it, or save it as PNG"
        )),
        // With 32 bits, a request for over 2 GiB is a panic.
        _ if said.contains("memory allocation") || said.contains("capacity overflow") => {
            Err(svg::TOO_LARGE.into())
        }
        _ => Err(format!(
            "drawing the SVG failed ({}); simplify it, or save it as PNG",
            output.status
        )),
    }
}

/// `panelctl draw-svg`: from standard input to its width and its pixels on standard output.
pub fn serve(scale: &str, room: Size) -> Outcome {
    rustix::process::set_parent_process_death_signal(Some(Signal::KILL))
        .map_err(io::Error::from)?;
    // A core dump would help nobody, and wear the disk.
    rustix::process::set_dumpable_behavior(DumpableBehavior::NotDumpable)
        .map_err(io::Error::from)?;
    for (resource, most) in [(Resource::Data, svg::MAX_WORKING_BYTES), (Resource::Cpu, MAX_SECONDS)]
    {
        let old = getrlimit(resource);
        let current = Some(old.current.map_or(most, |old| old.min(most)));
        setrlimit(resource, Rlimit { current, ..old }).map_err(io::Error::from)?;
    }
    let (scale, mut bytes) = (Scale::named(scale).map_err(Failure::Usage)?, Vec::new());
    io::stdin().read_to_end(&mut bytes)?;
    bytes.shrink_to_fit();
    let (image, caveat) = svg::draw(&bytes, scale, room).map_err(Failure::Failed)?;
    caveat.into_iter().for_each(crate::shared::output::warn);
    let mut out = io::stdout();
    out.write_all(&[&image.width().to_ne_bytes(), &image.as_raw()[..]].concat())?;
    Ok(out.flush()?)
}
