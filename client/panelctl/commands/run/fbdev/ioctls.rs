//! Emulates the framebuffer's ioctls, and the console ioctls with which a program would otherwise
//! take over the real console. The request numbers have their names from the kernel's headers.

use std::ops::Range;
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use bytemuck::{bytes_of, bytes_of_mut};

use super::Response;
use super::framebuffer::Framebuffer;
use super::mode::Mode;
use crate::commands::run::paths;
use crate::linux::intercept::{Answer, Call, Listener};

/// The ioctl that returns a framebuffer's video mode.
const FBIOGET_VSCREENINFO: u32 = 0x4600;
/// The ioctl that sets a framebuffer's video mode.
const FBIOPUT_VSCREENINFO: u32 = 0x4601;
/// The ioctl that returns a framebuffer's fixed properties, such as its memory size and stride.
const FBIOGET_FSCREENINFO: u32 = 0x4602;
/// The ioctl that returns a framebuffer's palette.
const FBIOGETCMAP: u32 = 0x4604;
/// The ioctl that sets a framebuffer's palette.
const FBIOPUTCMAP: u32 = 0x4605;
/// The ioctl that moves the visible area within a framebuffer's virtual size.
const FBIOPAN_DISPLAY: u32 = 0x4606;
/// The ioctl that returns the number of the framebuffer on which a given console is shown.
const FBIOGET_CON2FBMAP: u32 = 0x460f;
/// The ioctl that blanks the screen, or unblanks it if the argument is 0.
const FBIOBLANK: u32 = 0x4611;
/// The ioctl that blocks until the display's next frame.
const FBIO_WAITFORVSYNC: u32 = 0x4004_4620;

/// The ranges of ioctl requests that are intercepted: the framebuffer's (`FBIO*`), the virtual
/// terminals' (`VT_*`), and the console's (`KD*`) that are emulated. The other `KD*` requests are
/// left out because SDL 1.2 makes 65536 of them to read the key map, which would take seconds.
pub const REQUESTS: [Range<u32>; 5] = [
    0x4600..0x4700, // FBIO*
    FBIO_WAITFORVSYNC..FBIO_WAITFORVSYNC + 1,
    0x4b33..0x4b46, // KDGKBTYPE to KDSKBMODE
    0x4b51..0x4b52, // KDSKBMUTE
    0x5600..0x5700, // VT_*
];

/// The console ioctls that return data, each with the bytes that it would return on a machine with
/// a single console in text mode.
const CONSOLE_QUERIES: [(u32, &[u8]); 6] = [
    (0x4b33, &[2]),                // KDGKBTYPE: KB_101
    (0x4b3b, &[0; 4]),             // KDGETMODE: KD_TEXT
    (0x4b44, &[3, 0, 0, 0]),       // KDGKBMODE: K_UNICODE
    (0x5600, &[1, 0, 0, 0]),       // VT_OPENQRY: console 1 is free
    (0x5601, &[0; 8]),             // VT_GETMODE: VT_AUTO
    (0x5603, &[1, 0, 0, 0, 3, 0]), // VT_GETSTATE: console 1 is active
];
/// The console ioctls that change the console's mode or switch consoles. The emulation reports
/// success for them and does nothing.
const IGNORED_CONSOLE_REQUESTS: [u32; 10] = [
    0x4b3a, // KDSETMODE
    0x4b45, // KDSKBMODE
    0x4b51, // KDSKBMUTE
    0x5602, // VT_SETMODE
    0x5605, // VT_RELDISP
    0x5606, // VT_ACTIVATE
    0x5607, // VT_WAITACTIVE
    0x5608, // VT_DISALLOCATE
    0x560b, // VT_LOCKSWITCH
    0x560c, // VT_UNLOCKSWITCH
];

/// Returns true if the file descriptor `fd` of the process that made `call` is a virtual console
/// (major number 4), `/dev/tty` or `/dev/console` (5), or a pseudo-terminal (136 to 143).
fn is_terminal(call: &Call, fd: i32) -> bool {
    paths::fd_metadata(call, fd).is_some_and(|metadata| {
        metadata.file_type().is_char_device()
            && matches!(rustix::fs::major(metadata.rdev()), 4 | 5 | 136..=143)
    })
}

/// Returns the response to the intercepted ioctl `call`. A request on `framebuffer` is emulated, or
/// fails with `ENOTTY` if it is unknown. On any terminal, console queries get fixed answers, and
/// mode changes and console switches succeed without effect. Other ioctls are left to the kernel.
/// `framebuffer` is `None` once `panelctl run` has ended.
pub fn emulate(
    listener: &Listener,
    call: &Call,
    framebuffer: Option<&mut Framebuffer>,
) -> Response {
    let fd = call.arguments[0] as i32;
    let request = call.arguments[1] as u32;
    let argument = call.arguments[2];
    let write_output = |bytes: &[u8]| listener.write_output(call, argument, bytes);

    let query = CONSOLE_QUERIES.iter().find(|(known, _)| *known == request);
    let is_console_request = query.is_some() || IGNORED_CONSOLE_REQUESTS.contains(&request);
    if is_console_request && is_terminal(call, fd) {
        return Response::Now(match query {
            Some((_, output)) => write_output(output),
            None => Answer::Return(0),
        });
    }
    let framebuffer = match framebuffer {
        Some(framebuffer) if framebuffer.is_open_as(call, fd) => framebuffer,
        _ => return Response::Now(Answer::Continue),
    };
    let answer = match request {
        FBIOGET_VSCREENINFO => write_output(bytes_of(&framebuffer.mode)),
        FBIOGET_FSCREENINFO => write_output(&framebuffer.fixed_info(call.abi)),
        // A driver that cannot change its mode returns the current one, and SDL 1.2 relies on that.
        FBIOPUT_VSCREENINFO => change_mode(listener, call, argument, |mode| {
            framebuffer.set_mode(mode).or(Some(framebuffer.mode))
        }),
        FBIOPAN_DISPLAY => change_mode(listener, call, argument, |mode| framebuffer.pan(mode)),
        // A true-colour framebuffer does not use a palette.
        FBIOGETCMAP | FBIOPUTCMAP => Answer::Return(0),
        // Set the second field of `struct fb_con2fbmap`, the framebuffer's number, to 0.
        FBIOGET_CON2FBMAP => listener.write_output(call, argument.wrapping_add(4), &[0; 4]),
        FBIOBLANK => {
            framebuffer.is_blanked = argument as u32 != 0;
            Answer::Return(0)
        }
        FBIO_WAITFORVSYNC => return Response::WaitForVsync,
        _ => Answer::Fail(libc::ENOTTY),
    };
    Response::Now(answer)
}

/// Reads a video mode from `address` in the caller's memory, passes it to `apply`, and writes the
/// resulting mode back. Returns the ioctl's answer, which is `EINVAL` if `apply` gives `None`.
fn change_mode(
    listener: &Listener,
    call: &Call,
    address: u64,
    apply: impl FnOnce(Mode) -> Option<Mode>,
) -> Answer {
    let mut requested = Mode::default();
    if let Err(error) = call.read_memory(address, bytes_of_mut(&mut requested)) {
        return error.into();
    }
    match apply(requested) {
        Some(mode) => listener.write_output(call, address, bytes_of(&mode)),
        None => Answer::Fail(libc::EINVAL),
    }
}
