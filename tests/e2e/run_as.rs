//! `panelctl run --as`, with other people's drivers.

use paneld_tests::{COG, OLED, Process, Service, built, input, until};

/// What the test programs draw, in the middle of a dark 128x64.
fn pattern(width: usize, height: usize) -> Vec<u8> {
    let dot = |at: usize| {
        let (x, y) =
            ((at % 128).checked_sub(64 - width / 2)?, (at / 128).checked_sub(32 - height / 2)?);
        (x < width && y < height && (x * 7 + y * 13 + x * y) % 11 < 3).then_some(255)
    };
    (0..128 * 64).map(|at| dot(at).unwrap_or(0)).collect()
}

fn start(service: &Service, model: &str, command: &str) -> Process {
    Process::start(
        &mut service
            .shell(&format!("PATH=$PATH:/usr/sbin; exec panelctl run --as {model} -- {command}")),
    )
}

#[track_caller]
fn assert_draws(service: &Service, model: &str, command: &str) {
    let (width, height) = model.split_once('-').and_then(|(_, size)| size.split_once('x')).unwrap();
    let mut program = start(service, model, command);
    let expected = pattern(width.parse().unwrap(), height.parse().unwrap());
    until(command, || service.glass() == expected || program.child.try_wait().unwrap().is_some());
    assert!(service.glass() == expected, "{command}: {}", program.log());
    program.close_input();
    assert_eq!(program.exit_code(), Some(0), "{}", program.log());
    service.shows(&[0; 128 * 64]);
}

#[test]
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
            &format!("/usr/bin/python3 {} luma {arguments}", input("oled.py")),
        );
    }
}

#[test]
fn adafruits_driver_smbus_plain_writes_and_the_ssd1306_crate_do_too() {
    let (service, script) = (Service::start(&[OLED]), input("oled.py"));
    let python = built("../adafruit/bin/python3");
    assert_draws(
        &service,
        "SSD1306-128x64",
        &format!("{} {script} adafruit 128 64", python.display()),
    );
    assert_draws(
        &service,
        "SSD1306-72x40",
        &format!("{} {script} adafruit 72 40", python.display()),
    );
    for way in ["smbus", "write"] {
        assert_draws(&service, "SSD1306-128x64", &format!("/usr/bin/python3 {script} {way}"));
    }
    assert_draws(&service, "SSD1306-128x64", built("examples/ssd1306_crate").to_str().unwrap());
}

#[test]
fn static_programs_of_both_widths_draw_and_their_wrong_calls_fail_as_the_kernels_do() {
    let service = Service::start(&[OLED]);
    for compiler in ["cc", "i686-linux-gnu-gcc"] {
        service.script(&format!("{compiler} -static -o calls {}", input("i2c-calls.c"))).ok();
        assert_draws(&service, "SSD1306-128x64", "./calls");
    }
}

#[test]
fn i2c_tools_find_it_and_draw_and_keep_leaves_the_picture() {
    let service = Service::start(&[OLED]);
    let run = |more: &str| {
        service.script(&format!("PATH=$PATH:/usr/sbin; panelctl run --as SSD1306-128x64 {more}"))
    };
    for flags in ["", "-r", "-q"] {
        let table = run(&format!("--address 0x3D -- i2cdetect -y {flags} 11")).ok();
        let cells = table.lines().skip(1).flat_map(|line| line.split_whitespace().skip(1));
        assert_eq!(cells.filter(|cell| *cell != "--").collect::<Vec<_>>(), ["3d"]);
    }
    run("--keep -- sh -c 'i2cset -y 11 0x3c 0 0xb1; i2ctransfer -y 11 w3@0x3c 0x40 1 2; i2cset -y 11 0x3c 0x40 4 8 i'").ok();
    let lit: Vec<usize> = service
        .picture()
        .iter()
        .enumerate()
        .filter(|(_, dot)| **dot == 255)
        .map(|(at, _)| at)
        .collect();
    assert_eq!(lit, [8 * 128, 9 * 128 + 1, 10 * 128 + 2, 11 * 128 + 3]);
}

#[test]
fn a_programs_off_and_contrast_are_its_own() {
    let service = Service::start(&[OLED]);
    let mut program = start(
        &service,
        "SSD1306-128x64",
        "sh -c 'while read -r bytes; do i2cset -y 11 0x3c 0 $bytes i; done'",
    );
    program.type_in("0xa5 0x81 0\n");
    service.shows(&[255; 128 * 64]);
    program.type_in("0xae\n");
    service.shows(&[0; 128 * 64]);
    let status = service.client.panel("front").unwrap().status().unwrap();
    assert_eq!(
        (status.state, status.brightness, status.cog().unwrap().contrast),
        (paneld_client::State::On, Some(100), 50)
    );
}

#[test]
fn a_flood_is_paced_and_only_whole_frames_are_shown() {
    let service = Service::start(&[OLED]);
    let program =
        start(&service, "SSD1306-128x64", &format!("/usr/bin/python3 {} flood", input("oled.py")));
    until("the flood ends", || {
        let picture = service.snapshot();
        assert!(picture.iter().all(|dot| *dot == picture[0]), "half a frame is shown");
        program.log().ends_with('\n')
    });
    service.shows(&[255; 128 * 64]);
    // 40 frames take 0.96 s at 400 kHz; no machine can make that less.
    assert!(program.log()["took ".len()..].trim().parse::<f64>().unwrap() > 0.9);
}

#[test]
fn a_larger_picture_is_scaled() {
    let service = Service::start(&[&OLED.replace("128x64", "64x32")]);
    let _program = start(&service, "SSD1306-128x64", "sh -c 'i2cset -y 11 0x3c 0 0xa5; read -r _'");
    service.shows(&[255; 64 * 32]);
}

#[test]
fn what_is_wrong_is_said_and_other_files_are_left_alone() {
    let service = Service::start(&[OLED]);
    service.panelctl("run --as DOGM128 true").fails(2, "SH1106-128x64");
    service.panelctl("run --as SSD1306 true").fails(2, "is a controller");
    assert!(
        service
            .panelctl("run --as SH1106-128x64 true")
            .err
            .contains("has not addressed the module at 0x3C")
    );
    service.panelctl("run -- cat /dev/i2c-11").fails(1, "No such file");
    service.home.write(
        "look.py",
        "import os, signal
signal.signal(signal.SIGALRM, lambda *_: None)
signal.setitimer(signal.ITIMER_REAL, 0.0001, 0.0001)
assert all(os.path.exists('look.py') and os.access('look.py', os.R_OK) for _ in range(30000))
signal.setitimer(signal.ITIMER_REAL, 0)",
    );
    service.panelctl("run --as SSD1306-128x64 /usr/bin/python3 look.py").ok();
}
