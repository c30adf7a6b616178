//! Answers the ioctls of the framebuffer, and those by which a program would take the console.

use std::ops::Range;
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use bytemuck::{bytes_of, bytes_of_mut};

use super::framebuffer::Framebuffer;
use super::mode::Mode;
use crate::commands::run::paths;
use crate::linux::intercept::{Answer, Call, Listener};

const GET_VAR: u32 = 0x4600;
const PUT_VAR: u32 = 0x4601;
const GET_FIX: u32 = 0x4602;
const GET_COLOURS: u32 = 0x4604;
const PUT_COLOURS: u32 = 0x4605;
const PAN: u32 = 0x4606;
const CONSOLES_FRAMEBUFFER: u32 = 0x460f;
const BLANK: u32 = 0x4611;
const WAIT_FOR_VSYNC: u32 = 0x4004_4620;

/// `FBIO`, the `KD` calls that are answered, and `VT_`. SDL 1.2 reads the key map in 65536 other
/// `KD` calls, which would take seconds here.
pub const REQUESTS: [Range<u32>; 5] = [
    0x4600..0x4700,
    WAIT_FOR_VSYNC..WAIT_FOR_VSYNC + 1,
    0x4b33..0x4b46,
    0x4b51..0x4b52,
    0x5600..0x5700,
];

/// What a lone console in text mode says to `KDGKBTYPE`, `KDGETMODE`, `KDGKBMODE`, `VT_OPENQRY`,
/// `VT_GETMODE` and `VT_GETSTATE`.
const CONSOLE_QUESTIONS: [(u32, &[u8]); 6] = [
    (0x4b33, &[2]),
    (0x4b3b, &[0; 4]),
    (0x4b44, &[3, 0, 0, 0]),
    (0x5600, &[1, 0, 0, 0]),
    (0x5601, &[0; 8]),
    (0x5603, &[1, 0, 0, 0, 3, 0]),
];
/// `KDSETMODE`, `KDSKBMODE`, `KDSKBMUTE`, and the `VT_` calls that switch consoles.
const CONSOLE_ORDERS: [u32; 10] =
    [0x4b3a, 0x4b45, 0x4b51, 0x5602, 0x5605, 0x5606, 0x5607, 0x5608, 0x560b, 0x560c];

/// The major numbers of virtual consoles, of `/dev/tty` and `/dev/console`, and of pseudo-terminals.
fn is_terminal(call: &Call, descriptor: i32) -> bool {
    paths::fd_metadata(call, descriptor).is_some_and(|found| {
        found.file_type().is_char_device()
            && matches!(rustix::fs::major(found.rdev()), 4 | 5 | 136..=143)
    })
}

/// `None` for a call that is to wait for the next frame.
pub fn answer(
    listener: &Listener,
    call: &Call,
    framebuffer: Option<&mut Framebuffer>,
) -> Option<Answer> {
    let [descriptor, request, argument, ..] = call.arguments;
    let (descriptor, request) = (descriptor as i32, request as u32);
    let give_at = |address, bytes: &[u8]| {
        listener.write(call, address, bytes).map_or_else(Answer::from, |()| Answer::Return(0))
    };
    let give = |bytes: &[u8]| give_at(argument, bytes);
    let change = |change: &mut dyn FnMut(Mode) -> Option<Mode>| {
        let mut wanted = Mode::default();
        match call.read(argument, bytes_of_mut(&mut wanted)) {
            Ok(()) => {
                change(wanted).map_or(Answer::Fail(libc::EINVAL), |mode| give(bytes_of(&mode)))
            }
            Err(error) => error.into(),
        }
    };

    let reply = CONSOLE_QUESTIONS.iter().find(|(question, _)| *question == request);
    if (reply.is_some() || CONSOLE_ORDERS.contains(&request)) && is_terminal(call, descriptor) {
        return Some(reply.map_or(Answer::Return(0), |(_, reply)| give(reply)));
    }
    let Some(framebuffer) = framebuffer.filter(|own| own.is(call, descriptor)) else {
        return Some(Answer::Continue);
    };
    Some(match request {
        GET_VAR => give(bytes_of(&framebuffer.mode)),
        GET_FIX => give(&framebuffer.fixed_info(call.abi)),
        // A driver that cannot change its mode answers with the present one, which SDL 1.2 counts on.
        PUT_VAR => change(&mut |mode| framebuffer.set_mode(mode).or(Some(framebuffer.mode))),
        PAN => change(&mut |mode| framebuffer.pan(mode)),
        // True colour has no use for a palette.
        GET_COLOURS | PUT_COLOURS => Answer::Return(0),
        CONSOLES_FRAMEBUFFER => give_at(argument.wrapping_add(4), &[0; 4]),
        BLANK => {
            framebuffer.is_blanked = argument as u32 != 0;
            Answer::Return(0)
        }
        WAIT_FOR_VSYNC => return None,
        _ => Answer::Fail(libc::ENOTTY),
    })
}
