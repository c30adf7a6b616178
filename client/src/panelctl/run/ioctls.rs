//! Answers the ioctls of the framebuffer, and those by which a program would take the console.

use super::framebuffer::{Framebuffer, Var};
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

/// All but the last byte of those that are intercepted: `FBIO`, `KD` and `VT_`.
pub const GROUPS: [u32; 4] = [0x46, WAIT_FOR_VSYNC >> 8, 0x4b, 0x56];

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

/// `None` for a call that is to wait for the next frame.
pub fn answer(
    listener: &Listener,
    call: &Call,
    framebuffer: Option<&mut Framebuffer>,
) -> Option<Answer> {
    let [descriptor, request, argument, ..] = call.arguments;
    let request = request as u32;
    let give_at = |address, bytes: &[u8]| {
        listener.write(call, address, bytes).map_or(Answer::Fail(libc::EFAULT), |()| Answer::Done)
    };
    let give = |bytes: &[u8]| give_at(argument, bytes);
    let give_var = |var: Var| give(var.map(u32::to_ne_bytes).as_flattened());
    let change = |change: &mut dyn FnMut(Var) -> Option<Var>| {
        let mut words = [[0; 4]; 40];
        match call.read(argument, words.as_flattened_mut()).map(<[u8]>::len) {
            Ok(160) => {
                change(words.map(u32::from_ne_bytes)).map_or(Answer::Fail(libc::EINVAL), give_var)
            }
            _ => Answer::Fail(libc::EFAULT),
        }
    };

    if let Some((_, reply)) = CONSOLE_QUESTIONS.iter().find(|(question, _)| *question == request) {
        return Some(give(reply));
    } else if CONSOLE_ORDERS.contains(&request) {
        return Some(Answer::Done);
    }
    let Some(framebuffer) =
        framebuffer.filter(|framebuffer| framebuffer.is(call.pid, descriptor as i32))
    else {
        return Some(Answer::Pass);
    };
    Some(match request {
        GET_VAR => give_var(framebuffer.var()),
        GET_FIX => give(&framebuffer.fix(call.abi)),
        PUT_VAR => change(&mut |var| framebuffer.set_mode(var)),
        PAN => change(&mut |var| framebuffer.pan(var)),
        // True colour has no use for a palette.
        GET_COLOURS | PUT_COLOURS => Answer::Done,
        CONSOLES_FRAMEBUFFER => give_at(argument.wrapping_add(4), &[0; 4]),
        BLANK => {
            framebuffer.is_blanked = argument as u32 != 0;
            Answer::Done
        }
        WAIT_FOR_VSYNC => return None,
        _ => Answer::Fail(libc::ENOTTY),
    })
}
