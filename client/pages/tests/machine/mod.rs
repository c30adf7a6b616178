//! Simulated readings of a Raspberry Pi, for the built-in pages.

use paneld_pages::file::{BUILT_IN, Origin, Pages};
use paneld_pages::value::{Reading, Readings, Unit};

/// Returns the built-in status pages, and their table of readings, in which no value has been read
/// yet.
pub fn built_in() -> (Pages, Readings) {
    let pages = Pages::parse("built in", BUILT_IN).unwrap();
    let readings = Readings::new(&pages.values);
    (pages, readings)
}

/// Sets the clock and all readings for this `second` of a day, and adds a point to every graph. The
/// simulated machine is quiet, with a burst of work every five minutes.
pub fn record(pages: &Pages, readings: &mut Readings, second: u32) {
    let noise = f64::from(second.wrapping_mul(2_654_435_761) >> 24) / 255.0;
    let busy = if second % 300 < 40 { 0.4 + 0.5 * noise } else { 0.02 + 0.05 * noise };
    readings.now = chrono::DateTime::from_timestamp(second.into(), 0).unwrap().fixed_offset();
    for (at, value) in pages.values.iter().enumerate() {
        readings.latest[at] = match value.origin {
            Origin::Host => Reading::text("raspberrypi"),
            Origin::Address(_) => Reading::text("192.168.178.114"),
            Origin::Cpu => Reading::rounded(100.0 * busy, 0),
            Origin::Temperature => Reading::rounded(46.0 + 12.0 * busy, 0),
            Origin::Traffic(..) => Reading::in_unit(4e5 * busy * busy, Unit::BytesPerSecond),
            Origin::Memory(_) => Reading::rounded(38.0, 0),
            Origin::Disk(..) => Reading::rounded(61.0, 0),
            _ => Reading::Absent,
        };
        readings.add_point(at);
    }
}
