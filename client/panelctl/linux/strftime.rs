//! The names of days, months and time zones, from the C library, as `date` has them.

use std::ffi::CString;
use std::sync::LazyLock;

use chrono::{DateTime, Datelike, FixedOffset, Timelike};

unsafe extern "C" {
    fn tzset();
    fn wcsftime_l(
        text: *mut libc::wchar_t,
        length: usize,
        format: *const libc::wchar_t,
        time: *const libc::tm,
        locale: libc::locale_t,
    ) -> usize;
}

/// The address of the locale that the environment names, or of "C" if that is not installed. It is
/// never freed.
static LOCALE: LazyLock<usize> = LazyLock::new(|| {
    // SAFETY: it only reads the name.
    let open = |name: &std::ffi::CStr| unsafe {
        libc::newlocale(libc::LC_TIME_MASK, name.as_ptr(), std::ptr::null_mut()) as usize
    };
    Some(open(c"")).filter(|locale| *locale != 0).unwrap_or_else(|| open(c"C"))
});

/// Such as CET. `None` if the C library disagrees about the zone, as a 32-bit one does after 2038.
fn name_of_the_zone(time: &DateTime<FixedOffset>) -> Option<CString> {
    let seconds = time.timestamp() as _;
    let ask = || {
        // SAFETY: a `tm` is plain numbers and a pointer that may be null, and the call only writes to it.
        let mut parts: libc::tm = unsafe { std::mem::zeroed() };
        // SAFETY: as above.
        unsafe { libc::localtime_r(&raw const seconds, &raw mut parts) };
        let agrees = !parts.tm_zone.is_null()
            && parts.tm_year + 1900 == time.year()
            && parts.tm_gmtoff == time.offset().local_minus_utc() as libc::c_long;
        // SAFETY: it is not null, and points to a string that the C library keeps.
        agrees.then(|| unsafe { std::ffi::CStr::from_ptr(parts.tm_zone) }.into())
    };
    ask().or_else(|| {
        // SAFETY: it reads the environment, which this program never changes.
        unsafe { tzset() };
        ask()
    })
}

/// It works in wide characters, so the locale's own encoding does not matter.
pub fn write(time: &DateTime<FixedOffset>, format: &str) -> String {
    let zone = name_of_the_zone(time).or_else(|| CString::new(time.offset().to_string()).ok());
    let zone = zone.unwrap_or_default();
    let parts = libc::tm {
        tm_sec: time.second() as _,
        tm_min: time.minute() as _,
        tm_hour: time.hour() as _,
        tm_mday: time.day() as _,
        tm_mon: time.month0() as _,
        tm_year: time.year() - 1900,
        tm_wday: time.weekday().num_days_from_sunday() as _,
        tm_yday: time.ordinal0() as _,
        tm_isdst: 0,
        tm_gmtoff: time.offset().local_minus_utc() as _,
        tm_zone: zone.as_ptr(),
    };
    let format: Vec<libc::wchar_t> = format.chars().chain(['\0']).map(|c| c as _).collect();
    let (mut text, locale) = ([0; 256], *LOCALE as libc::locale_t);
    // SAFETY: the format ends in a zero, the zone's name outlives the call, the locale is valid since
    // "C" always opens, and it writes no more than the length that it is told.
    let length = unsafe {
        wcsftime_l(text.as_mut_ptr(), text.len(), format.as_ptr(), &raw const parts, locale)
    };
    text[..length].iter().filter_map(|c| char::from_u32(*c as _)).collect()
}
