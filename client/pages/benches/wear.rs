//! Prints how much of a day the dots of an OLED are lit by the built-in pages.

#[path = "../tests/machine/mod.rs"]
mod machine;
#[path = "../tests/wear/mod.rs"]
mod wear;

use wear::{SHIFT, wear};

/// Prints a table of the percentage of a day for which an OLED's most-lit dot and its average dot
/// are lit: with one page, with all pages in turn, and with the picture shifted as well.
fn main() {
    println!("{:40}{:>10}{:>10}", "Lit, in % of a day", "worst dot", "mean");
    for (name, shift, only) in [
        ("one still page", None, Some("address")),
        ("the pages in turn", None, None),
        ("the same, shifted", Some(SHIFT), None),
    ] {
        let [worst, mean] = wear(shift, only, 1).map(|share| 100.0 * share);
        println!("{name:40}{worst:10.1}{mean:10.1}");
    }
}
