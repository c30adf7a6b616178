//! A ceiling on memory, for a decoder that cannot be told of one. An allocation that fails aborts
//! without a word of the cause, so this ends the process itself, with a message.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize};

static IS_SET: AtomicBool = AtomicBool::new(false);
static BYTES_LEFT: AtomicIsize = AtomicIsize::new(0);
static MESSAGE: OnceLock<&str> = OnceLock::new();

/// It holds until this is dropped.
pub struct Ceiling;

impl Ceiling {
    pub fn set(more_bytes: usize, message: &'static str) -> Self {
        if MESSAGE.set(message).is_ok() {
            // With 32 bits, a request for over 2 GiB panics before it reaches the allocator.
            let usual = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                if panic.to_string().contains("capacity overflow") {
                    take(isize::MAX);
                }
                usual(panic);
            }));
        }
        BYTES_LEFT.store(more_bytes as isize, Relaxed);
        IS_SET.store(true, Relaxed);
        Self
    }
}

impl Drop for Ceiling {
    fn drop(&mut self) {
        IS_SET.store(false, Relaxed);
    }
}

fn take(bytes: isize) {
    if IS_SET.load(Relaxed) && BYTES_LEFT.fetch_sub(bytes, Relaxed) < bytes {
        for part in ["panelctl: ", MESSAGE.get().unwrap_or(&"out of memory"), "\n"] {
            let _ = rustix::io::write(rustix::stdio::stderr(), part.as_bytes());
        }
        // SAFETY: it ends the process at once, and runs nothing that could allocate.
        unsafe { libc::_exit(1) }
    }
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: each call goes to the system's allocator unchanged, with the caller's own promises.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        take(layout.size() as isize);
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        take(layout.size() as isize);
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        take(size as isize - layout.size() as isize);
        // SAFETY: as above.
        unsafe { System.realloc(old, layout, size) }
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        take(-(layout.size() as isize));
        // SAFETY: as above.
        unsafe { System.dealloc(old, layout) }
    }
}
