//! Tests of `panelctl run --as`, which emulates an I2C OLED for other people's drivers.

use paneld_tests::{COG, OLED, Process, Service, build_dir, built_path, input_path, wait_until};

/// Returns the pattern that the test programs draw on a module of `width` by `height` dots, centred
/// on a black 128x64 picture.
fn pattern(width: usize, height: usize) -> Vec<u8> {
    let left = 64 - width / 2;
    let top = 32 - height / 2;
    let mut picture = vec![0; 128 * 64];
    for y in 0..height {
        for x in 0..width {
            if (x * 7 + y * 13 + x * y) % 11 < 3 {
                picture[(top + y) * 128 + left + x] = 255;
            }
        }
    }
    picture
}

/// Starts the shell command `command` in the background, under `panelctl run --as MODEL`.
fn start_run_as(service: &Service, model: &str, command: &str) -> Process {
    service
        .start_script(&format!("PATH=$PATH:/usr/sbin; exec panelctl run --as {model} -- {command}"))
}

/// Runs `command` against an emulated `model`, and asserts that it draws [`pattern`]. Then closes
/// its stdin, and asserts that it exits with status 0 and that its picture goes.
#[track_caller]
fn assert_draws(service: &Service, model: &str, command: &str) {
    let (width, height) = model.split_once('-').and_then(|(_, size)| size.split_once('x')).unwrap();
    let mut program = start_run_as(service, model, command);
    let expected = pattern(width.parse().unwrap(), height.parse().unwrap());
    wait_until(command, || service.glass() == expected || program.has_exited());
    assert!(service.glass() == expected, "{command}: {}", program.log());
    program.close_stdin();
    assert_eq!(program.wait_for_exit(), Some(0), "{}", program.log());
    service.wait_for_glass(&[0; 128 * 64]);
}

#[test]
#[ignore = "needs Python and luma.oled; run tests/run"]
fn luma_draws_dot_for_dot_on_an_lcd() {
    let service = Service::start(&[COG]);
    for (model, arguments) in [
        ("SSD1306-128x64", "ssd1306 128 64"),
        ("SSD1306-128x32", "ssd1306 128 32"),
        ("SSD1306-64x48", "ssd1306 64 48"),
        ("SSD1309-128x64", "ssd1309 128 64"),
        ("SSD1315-128x64", "ssd1306 128 64"),
        ("SH1106-128x64", "sh1106 128 64"),
    ] {
        assert_draws(
            &service,
            model,
            &format!("/usr/bin/python3 {} luma {arguments}", input_path("oled.py")),
        );
    }
}

#[test]
#[ignore = "needs Python, smbus and Adafruit's driver; run tests/run"]
fn adafruits_driver_smbus_and_plain_writes_draw_dot_for_dot() {
    let service = Service::start(&[OLED]);
    let script = input_path("oled.py");
    // tests/run installs Adafruit's driver in this virtual environment.
    let python = build_dir().join("../adafruit/bin/python3");
    for (model, size) in [("SSD1306-128x64", "128 64"), ("SSD1306-72x40", "72 40")] {
        assert_draws(&service, model, &format!("{} {script} adafruit {size}", python.display()));
    }
    for method in ["smbus", "write"] {
        assert_draws(&service, "SSD1306-128x64", &format!("/usr/bin/python3 {script} {method}"));
    }
}

#[test]
fn the_ssd1306_crate_draws_dot_for_dot() {
    let service = Service::start(&[OLED]);
    let program = built_path("examples/ssd1306_crate");
    assert_draws(&service, "SSD1306-128x64", program.to_str().unwrap());
}

#[test]
#[ignore = "needs C compilers with a static libc for this machine and for i686; run tests/run"]
fn static_32_and_64_bit_programs_draw_and_their_wrong_calls_fail_as_in_the_kernel() {
    let service = Service::start(&[OLED]);
    for compiler in ["cc", "i686-linux-gnu-gcc"] {
        service
            .run_script(&format!("{compiler} -static -o calls {}", input_path("i2c-calls.c")))
            .assert_success();
        assert_draws(&service, "SSD1306-128x64", "./calls");
    }
}

#[test]
#[ignore = "needs i2c-tools; run tests/run"]
fn i2c_tools_detect_the_module_and_draw_and_keep_leaves_the_picture() {
    let service = Service::start(&[OLED]);
    let run = |more: &str| {
        service
            .run_script(&format!("PATH=$PATH:/usr/sbin; panelctl run --as SSD1306-128x64 {more}"))
    };
    for flags in ["", "-r", "-q"] {
        let table = run(&format!("--address 0x3D -- i2cdetect -y {flags} 11")).assert_success();
        let cells = table.lines().skip(1).flat_map(|line| line.split_whitespace().skip(1));
        assert_eq!(cells.filter(|cell| *cell != "--").collect::<Vec<_>>(), ["3d"]);
    }
    run("--keep -- sh -c 'i2cset -y 11 0x3c 0 0xb1; i2ctransfer -y 11 w3@0x3c 0x40 1 2; i2cset -y 11 0x3c 0x40 4 8 i'").assert_success();
    let picture = service.settled_picture();
    let lit: Vec<usize> = (0..picture.len()).filter(|index| picture[*index] == 255).collect();
    assert_eq!(lit, [8 * 128, 9 * 128 + 1, 10 * 128 + 2, 11 * 128 + 3]);
}

#[test]
#[ignore = "needs i2c-tools; run tests/run"]
fn a_programs_off_and_contrast_commands_do_not_reach_the_real_panel() {
    let service = Service::start(&[OLED]);
    let mut program = start_run_as(
        &service,
        "SSD1306-128x64",
        "sh -c 'while read -r bytes; do i2cset -y 11 0x3c 0 $bytes i; done'",
    );
    // Light every dot (`0xa5`) and set the contrast (`0x81`) to 0, and then switch off (`0xae`).
    program.write_stdin("0xa5 0x81 0\n");
    service.wait_for_glass(&[255; 128 * 64]);
    program.write_stdin("0xae\n");
    service.wait_for_glass(&[0; 128 * 64]);
    let status = service.client.panel("front").unwrap().status().unwrap();
    assert_eq!(
        (status.state, status.brightness, status.cog().unwrap().contrast),
        (paneld_client::State::On, Some(100), 50)
    );
}

#[test]
#[ignore = "needs Python; run tests/run"]
fn a_flood_is_paced_and_only_whole_frames_are_shown() {
    let service = Service::start(&[OLED]);
    let program = start_run_as(
        &service,
        "SSD1306-128x64",
        &format!("/usr/bin/python3 {} flood", input_path("oled.py")),
    );
    wait_until("the flood ends", || {
        let picture = service.snapshot();
        assert!(picture.iter().all(|dot| *dot == picture[0]), "half a frame is shown");
        program.log().ends_with('\n')
    });
    service.wait_for_glass(&[255; 128 * 64]);
    // 40 frames take 0.96 s at 400 kHz. This is a lower bound, which a slow machine cannot break.
    assert!(program.log()["took ".len()..].trim().parse::<f64>().unwrap() > 0.9);
}

#[test]
#[ignore = "needs i2c-tools; run tests/run"]
fn a_larger_picture_is_scaled() {
    let service = Service::start(&[&OLED.replace("128x64", "64x32")]);
    let _program =
        start_run_as(&service, "SSD1306-128x64", "sh -c 'i2cset -y 11 0x3c 0 0xa5; read -r _'");
    service.wait_for_glass(&[255; 64 * 32]);
}

#[test]
#[ignore = "needs Python; run tests/run"]
fn mistakes_are_reported_and_other_files_are_left_alone() {
    let service = Service::start(&[OLED]);
    service.panelctl("run --as DOGM128 true").assert_failure(2, "SH1106-128x64");
    service.panelctl("run --as SSD1306 true").assert_failure(2, "is a controller");
    assert!(
        service
            .panelctl("run --as SH1106-128x64 true")
            .stderr
            .contains("has not addressed the module at 0x3C")
    );
    service.panelctl("run -- cat /dev/i2c-11").assert_failure(1, "No such file");
    service.home.write(
        "look.py",
        "import os, signal
signal.signal(signal.SIGALRM, lambda *_: None)
signal.setitimer(signal.ITIMER_REAL, 0.0001, 0.0001)
assert all(os.path.exists('look.py') and os.access('look.py', os.R_OK) for _ in range(30000))
signal.setitimer(signal.ITIMER_REAL, 0)",
    );
    service.panelctl("run --as SSD1306-128x64 /usr/bin/python3 look.py").assert_success();
}

#[test]
#[ignore = "needs Python; run tests/run"]
fn a_program_that_erases_and_draws_again_is_shown_steadily() {
    const STEADY_ROUNDS: usize = 10;
    let service = Service::start(&[OLED, "repair_seconds = 0"]);
    // Each program erases, draws and sleeps in a loop. This wrapper prints a line at each sleep.
    service.home.write(
        "count_rounds.py",
        "import runpy, sys, time
real_sleep = time.sleep
def sleep(seconds):
    print(flush=True)
    real_sleep(seconds)
time.sleep = sleep
del sys.argv[0]
runpy.run_path(sys.argv[0])",
    );
    for script in ["clear-then-text.py 100", "erase-and-draw.py 33"] {
        let command = format!("/usr/bin/python3 count_rounds.py {}", input_path(script));
        let program = start_run_as(&service, "SSD1306-128x64", &command);
        let rounds = || program.log().lines().filter(|line| line.is_empty()).count();
        // The frame counter records any flicker, however brief. On a busy machine the program may
        // stall just after erasing, which is rightly shown, so a flicker only restarts the count.
        // The core's tests check every round, on a virtual clock.
        wait_until(&format!("{script} stays lit for {STEADY_ROUNDS} rounds"), || {
            let frames_before = service.frames_sent();
            if !service.settled_picture().contains(&255) {
                return false;
            }
            let last_round = rounds() + STEADY_ROUNDS;
            wait_until("the program goes on drawing", || rounds() > last_round);
            service.frames_sent() == frames_before
        });
        drop(program);
        service.wait_for_glass(&[0; 128 * 64]);
    }
}

#[test]
#[ignore = "needs i2c-tools; run tests/run"]
fn with_keep_a_command_starts_from_the_kept_picture_and_without_it_says_why_nothing_stays() {
    for (panel, flags) in [("128x64", ""), ("128x64", "--invert"), ("64x32", "")] {
        let service = Service::start(&[&OLED.replace("128x64", panel)]);
        let draw = |keep: &str, pages: &str| {
            let line =
                "i2cset -y 11 0x3c 0 0xb$page 0 0x10 i; i2ctransfer -y 11 w41@0x3c 0x40 255=";
            service.run_script(&format!(
                "PATH=$PATH:/usr/sbin; panelctl run --as SSD1306-128x64 {flags} {keep} -- sh -c 'for page in {pages}; do {line}; done'"
            ))
        };
        assert!(draw("", "1").stderr.contains("add --keep"));
        draw("--keep", "1 4").assert_success();
        let both = service.settled_picture();
        service.panelctl("clear").assert_success();
        draw("--keep", "1").assert_success();
        assert!(service.settled_picture() != both);
        assert_eq!(draw("--keep", "4").stderr, "");
        assert!(service.settled_picture() == both, "{panel} {flags}");
    }
}

#[test]
#[ignore = "needs Python and luma.oled; run tests/run"]
fn a_driver_for_another_module_is_told_which_model_to_name() {
    let service = Service::start(&[OLED]);
    for (model, driver, suggested) in [
        ("SH1106-128x64", "ssd1306 128 64", Some("SSD1306-128x64")),
        ("SSD1306-128x32", "ssd1306 128 64", Some("SSD1306-128x64")),
        ("SSD1306-128x64", "ssd1306 128 32", Some("SSD1306-128x32")),
        ("SSD1306-128x64", "ssd1306 64 48", Some("SSD1306-64x48")),
        ("SSD1306-128x64", "sh1106 128 64", Some("SH1106-128x64")),
        ("SH1106-128x64", "sh1106 128 128", Some("SH1107-128x128")),
        ("SH1106-128x64", "sh1106 128 64", None),
        ("SH1107-128x128", "sh1106 128 128", None),
        ("SSD1309-128x64", "ssd1306 128 64", None),
        ("SSD1306-64x48", "ssd1306 64 48", None),
    ] {
        let command =
            format!("run --as {model} /usr/bin/python3 {} luma {driver}", input_path("oled.py"));
        let stderr = service.panelctl(&command).stderr;
        let named = stderr.split_once("use --as ").map(|(_, rest)| rest.trim());
        assert_eq!(named, suggested, "{driver} as {model}: {stderr}");
        assert_eq!(stderr.is_empty(), suggested.is_none(), "{driver} as {model}: {stderr}");
    }
    let command = format!(
        "run --as SH1106-128x64 /usr/bin/python3 {} luma sh1106 128 32",
        input_path("oled.py")
    );
    assert!(service.panelctl(&command).stderr.contains("may be cut or shifted"));
}

#[test]
#[ignore = "needs Python; run tests/run"]
fn a_pause_before_the_first_picture_gives_no_advice_on_the_model() {
    let service = Service::start(&[OLED]);
    service.home.write(
        "pause.py",
        "import fcntl, os, sys
bus = os.open('/dev/i2c-11', os.O_RDWR)
fcntl.ioctl(bus, 0x0703, 0x3C)
os.write(bus, bytes([0, 0xAE, 0xA0, 0x51, 0xA2, 0, 0xA8, 127, 0xA1, 8, 0xAF]))
sys.stdin.read()
os.write(bus, bytes([0, 0x15, 0, 63, 0x75, 0, 127]))
for row in range(128): os.write(bus, bytes([0x40] + [255] * 64))",
    );
    let mut program = start_run_as(&service, "SSD1327-128x128", "/usr/bin/python3 pause.py");
    // The layer appears when the blank picture of the pause is shown.
    service.wait_for_layer();
    program.close_stdin();
    assert_eq!(program.wait_for_exit(), Some(0));
    assert!(!program.log().contains("--as"), "{}", program.log());
}

#[test]
#[ignore = "needs i2c-tools; run tests/run"]
fn drawing_on_two_buses_gives_a_warning_but_probing_them_does_not() {
    let service = Service::start(&[OLED]);
    for (second, is_warned) in [("i2cset -y 12 0x3c 0x40 1", true), ("i2cdetect -y 12", false)] {
        let run = "PATH=$PATH:/usr/sbin; panelctl run --as SSD1306-128x64";
        let stderr =
            service.run_script(&format!("{run} sh -c 'i2cset -y 11 0x3c 0x40 1; {second}'")).stderr;
        assert_eq!(stderr.contains("on /dev/i2c-11 and on /dev/i2c-12"), is_warned, "{stderr}");
    }
}

#[test]
#[ignore = "needs Python; run tests/run"]
fn each_buffer_of_readv_and_writev_is_a_message() {
    let service = Service::start(&[OLED]);
    service.home.write(
        "vectors.py",
        "import fcntl, os
bus = os.open('/dev/i2c-11', os.O_RDWR)
fcntl.ioctl(bus, 0x0703, 0x3C)
buffers = [bytearray(1), bytearray(0), bytearray(2)]
assert os.readv(bus, buffers) == 3 and b''.join(buffers) == bytes([6] * 3)
assert os.writev(bus, [bytes([0, 0xB1]), bytes([0x40, 1])]) == 4",
    );
    service.panelctl("run --keep --as SSD1306-128x64 /usr/bin/python3 vectors.py").assert_success();
    assert_eq!(service.settled_picture().iter().position(|dot| *dot == 255), Some(8 * 128));
}
