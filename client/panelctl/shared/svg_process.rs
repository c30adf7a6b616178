//! Renders an SVG in a child process, which can run out of memory, stack or CPU time without
//! harming the parent.
//!
//! The child is `panelctl draw-svg`. It reads the SVG from stdin, and writes the image to stdout:
//! the width as a native-endian `u32`, and then the RGBA pixels. A warning or an error message goes
//! to stderr.

use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Output, Stdio};

use image::RgbaImage;
use paneld_core::picture::{Scale, Size};
use paneld_core::user_text::Named;
use paneld_render::picture_file::svg::{self, Drawing};
use rustix::process::{DumpableBehavior, Resource, Rlimit, Signal, getrlimit, setrlimit};

use crate::shared::failure::{Failure, Outcome};
use crate::shared::output::warn;

/// The maximum CPU time, in seconds, of the child process that renders an SVG. Beyond it, the child
/// is killed and the SVG is rejected. Elapsed time is not limited, so that a busy machine does not
/// make the rendering fail.
const MAX_CPU_SECONDS: u64 = 30;
/// The exit status of a `panelctl draw-svg` process that has rejected the SVG and printed the
/// reason on stderr.
const EXIT_REJECTED: i32 = 1;

/// Renders the SVG file `bytes` in a child process, scaled for an area of `room` dots, and blocks
/// until the child exits.
///
/// Returns the image, with a warning if part of the SVG was left out. The error is a message for
/// the user.
pub fn draw(bytes: &[u8], scale: Scale, room: Size) -> Result<Drawing, String> {
    let output = run_child(bytes, scale, room)
        .map_err(|error| format!("no process could be started to draw the SVG: {error}"))?;
    let stderr = String::from_utf8_lossy(&output.stderr);
    let message = stderr.trim().trim_start_matches("panelctl: ");
    match (output.status.code(), output.status.signal()) {
        (Some(0), _) => {
            let image =
                parse_image(&output.stdout).ok_or("the SVG came out empty; save it again")?;
            let warning = (!message.is_empty()).then(|| message.into());
            Ok((image, warning))
        }
        (Some(EXIT_REJECTED), _) => Err(message.into()),
        (_, Some(libc::SIGXCPU)) => Err(format!(
            "the SVG takes over {MAX_CPU_SECONDS} s to draw; simplify it, or save it as PNG"
        )),
        // On a 32-bit machine, allocating over 2 GiB panics with "capacity overflow".
        _ if message.contains("memory allocation") || message.contains("capacity overflow") => {
            Err(svg::TOO_LARGE.into())
        }
        _ => Err(format!(
            "drawing the SVG failed ({}); simplify it, or save it as PNG",
            output.status
        )),
    }
}

/// Runs `panelctl draw-svg` with `svg` on its stdin, to scale it for an area of `room` dots, and
/// returns its output once it has exited.
fn run_child(svg: &[u8], scale: Scale, room: Size) -> io::Result<Output> {
    let scale_name =
        Scale::NAMES.iter().find(|(_, value)| *value == scale).map_or("", |(name, _)| name);
    let mut command = Command::new("/proc/self/exe");
    command.arg0("panelctl").args(["draw-svg", scale_name]);
    command.args([room.width.to_string(), room.height.to_string()]);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn()?;
    if let Some(mut stdin) = child.stdin.take() {
        // This cannot deadlock, because the child writes nothing until it has read all its input.
        // If the write fails because the child has died, the exit status gives the reason.
        let _ = stdin.write_all(svg);
    }
    child.wait_with_output()
}

/// Parses the stdout of `panelctl draw-svg`, a native-endian `u32` width followed by RGBA pixels.
/// Returns `None` if the width is missing or 0.
fn parse_image(stdout: &[u8]) -> Option<RgbaImage> {
    const BYTES_PER_PIXEL: u32 = 4;
    let (width, pixels) = stdout.split_first_chunk()?;
    let width = u32::from_ne_bytes(*width);
    let height = (pixels.len() as u32).checked_div(BYTES_PER_PIXEL * width)?;
    RgbaImage::from_raw(width, height, pixels.into())
}

/// Runs the child's side, the hidden command `panelctl draw-svg`: limits this process's resources,
/// renders the SVG on stdin, and writes the image's width and pixels to stdout. `scale` is a value
/// of `--scale`, and `room` is the size in dots of the area to scale for.
pub fn serve(scale: &str, room: Size) -> Outcome {
    restrict_process()?;
    let scale = Scale::from_name(scale).map_err(Failure::Usage)?;
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    bytes.shrink_to_fit();
    let (image, warning) = svg::draw(&bytes, scale, room).map_err(Failure::Failed)?;
    if let Some(warning) = warning {
        warn(warning);
    }
    let mut stdout = io::stdout();
    stdout.write_all(&[&image.width().to_ne_bytes(), &image.as_raw()[..]].concat())?;
    Ok(stdout.flush()?)
}

/// Limits this process's memory and CPU time, disables its core dumps, and has the kernel kill it
/// when its parent dies. An existing limit is never raised.
fn restrict_process() -> io::Result<()> {
    rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
    // A core dump would help nobody, and would wear the disk.
    rustix::process::set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    let limits = [(Resource::Data, svg::MAX_WORKING_BYTES), (Resource::Cpu, MAX_CPU_SECONDS)];
    for (resource, limit) in limits {
        let old = getrlimit(resource);
        let current = Some(old.current.map_or(limit, |old| old.min(limit)));
        setrlimit(resource, Rlimit { current, ..old })?;
    }
    Ok(())
}
