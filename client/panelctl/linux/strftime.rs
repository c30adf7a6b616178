//! Formats times with the C library, so that the names of days, months and time zones are the same
//! as those that `date` prints.

use std::ffi::CString;
use std::sync::LazyLock;

use chrono::{DateTime, Datelike, FixedOffset, Timelike};

unsafe extern "C" {
    /// Reloads the C library's time zone from `TZ` or the system's setting.
    fn tzset();
    /// Formats `time` like `strftime`, but in wide characters and in the given `locale`. Returns
    /// the number of characters written to `text`, or 0 if they do not fit in `length`.
    fn wcsftime_l(
        text: *mut libc::wchar_t,
        length: usize,
        format: *const libc::wchar_t,
        time: *const libc::tm,
        locale: libc::locale_t,
    ) -> usize;
}

/// The `locale_t` pointer, stored as an integer, of the `LC_TIME` locale that the environment
/// selects, or of the "C" locale if that one is not installed. It is never freed.
static LOCALE: LazyLock<usize> = LazyLock::new(|| {
    // SAFETY: `newlocale` only reads the name.
    let open = |name: &std::ffi::CStr| unsafe {
        libc::newlocale(libc::LC_TIME_MASK, name.as_ptr(), std::ptr::null_mut()) as usize
    };
    let from_environment = open(c"");
    if from_environment != 0 { from_environment } else { open(c"C") }
});

/// Returns the abbreviation of the local time zone at `time`, such as "CET". Returns `None` if the
/// C library disagrees with `time` about the year or the UTC offset even after reloading the zone,
/// as a 32-bit library does after 2038.
fn zone_abbreviation(time: &DateTime<FixedOffset>) -> Option<CString> {
    let seconds = time.timestamp() as _;
    let look_up = || {
        // SAFETY: A `tm` consists of integers and a pointer that may be null.
        let mut parts: libc::tm = unsafe { std::mem::zeroed() };
        // SAFETY: `localtime_r` only reads `seconds` and writes `parts`.
        unsafe { libc::localtime_r(&raw const seconds, &raw mut parts) };
        let agrees = !parts.tm_zone.is_null()
            && parts.tm_year + 1900 == time.year()
            && parts.tm_gmtoff == time.offset().local_minus_utc() as libc::c_long;
        if !agrees {
            return None;
        }
        // SAFETY: `tm_zone` is not null, and points to a string that the C library keeps alive.
        Some(unsafe { std::ffi::CStr::from_ptr(parts.tm_zone) }.into())
    };
    look_up().or_else(|| {
        // SAFETY: `tzset` reads the environment, which this program never changes.
        unsafe { tzset() };
        look_up()
    })
}

/// Formats `time` with the `strftime` pattern `format`, in the user's locale. Returns an empty
/// string if the result would exceed 255 characters. The work is done in wide characters, so the
/// locale's encoding does not matter.
pub fn format_time(time: &DateTime<FixedOffset>, format: &str) -> String {
    let zone = zone_abbreviation(time).or_else(|| CString::new(time.offset().to_string()).ok());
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
    let mut text = [0; 256];
    let locale = *LOCALE as libc::locale_t;
    // SAFETY: The format is null-terminated, the zone's name outlives the call, the locale is valid
    // because "C" can always be opened, and `wcsftime_l` writes no more than `text.len()`.
    let length = unsafe {
        wcsftime_l(text.as_mut_ptr(), text.len(), format.as_ptr(), &raw const parts, locale)
    };
    text[..length].iter().filter_map(|c| char::from_u32(*c as _)).collect()
}
