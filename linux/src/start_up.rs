//! Gives back the memory that only starting took.

use std::ffi::{c_int, c_void};

/// Unmaps the pages of this program's code and constants that have been used so far: its relocations
/// and its parsers of the command line and the configuration, mostly. Whatever is used again comes
/// back from the kernel's cache.
pub fn release_pages() {
    /// The first object is the program itself, and 1 ends the search.
    unsafe extern "C" fn release(
        object: *mut libc::dl_phdr_info,
        _: usize,
        _: *mut c_void,
    ) -> c_int {
        let page = rustix::param::page_size();
        // SAFETY: the loader passes a valid description, with so many headers.
        let (base, headers) = unsafe {
            (
                (*object).dlpi_addr,
                std::slice::from_raw_parts((*object).dlpi_phdr, (*object).dlpi_phnum.into()),
            )
        };
        for segment in headers
            .iter()
            .filter(|own| own.p_type == libc::PT_LOAD && own.p_flags & libc::PF_W == 0)
        {
            let start = base.wrapping_add(segment.p_vaddr) as usize;
            let (first, end) =
                (start.next_multiple_of(page), (start + segment.p_filesz as usize) / page * page);
            // SAFETY: these whole pages are mapped from the program's file and cannot be written, so the
            // next use finds the very same bytes.
            unsafe {
                libc::madvise(first as *mut c_void, end.saturating_sub(first), libc::MADV_DONTNEED)
            };
        }
        1
    }
    // SAFETY: `release` has the signature that is asked for, and does not unwind.
    unsafe { libc::dl_iterate_phdr(Some(release), std::ptr::null_mut()) };
}
