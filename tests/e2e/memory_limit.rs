//! Tests of `panelctl show` under a limit on its address space.
//!
//! They are not in `pictures.rs`, whose tests also run under qemu-user, because the emulator alone
//! needs more than the limit.

use paneld_tests::{COG, CommandOutput, Service};

#[test]
#[ignore = "needs Python and Pillow; run tests/run"]
fn a_huge_jpeg_is_shown_if_it_fits_in_memory_and_otherwise_refused() {
    let service = Service::start(&[COG]);
    let python = "from PIL import Image
Image.new('RGB', (8000, 6000)).save('huge.jpg', progressive=True)
Image.new('RGB', (8000, 6000)).save('full.jpg', progressive=True, subsampling=0)";
    CommandOutput::capture(service.home.command("/usr/bin/python3").args(["-c", python]))
        .assert_success();
    let show_with_limit =
        |kib, file| service.run_script(&format!("ulimit -v {kib}; panelctl show {file}"));
    show_with_limit(400_000, "huge.jpg").assert_success();
    show_with_limit(200_000, "huge.jpg").assert_failure(1, "too large for the memory");
    show_with_limit(400_000, "full.jpg").assert_failure(1, "too large for the memory");
    show_with_limit(900_000, "full.jpg").assert_success();
}
