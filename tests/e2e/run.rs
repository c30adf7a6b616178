//! Tests of `panelctl run`, which gives real programs an emulated `/dev/fb0`.

use std::fs;
use std::os::unix::process::{CommandExt, ExitStatusExt};

use paneld_tests::{
    COG, CommandOutput, Home, OLED, Process, Service, count_dots, input_path, wait_until,
};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};

/// Returns a 128x64 picture whose left half is white (255) and whose right half is black (0). It
/// has one byte per dot, row by row.
fn white_left_half() -> Vec<u8> {
    [[255; 64], [0; 64]].concat().repeat(64)
}

/// Returns a 128x64 picture whose left half is black and whose right half is white.
fn white_right_half() -> Vec<u8> {
    [[0; 64], [255; 64]].concat().repeat(64)
}

/// Starts a simulator whose source (the framebuffer that the panel mirrors) has stripes, which no
/// program in these tests draws. Returns the simulator and that picture, which shows whenever no
/// program covers it.
fn start_with_striped_source() -> (Service, Vec<u8>) {
    let service = Service::start(&[COG]);
    let stripes = [0, 255].repeat(4096);
    service.home.write("paneld/front.fb", &stripes);
    service.wait_for_glass(&stripes);
    (service, stripes)
}

/// Builds `tests/inputs/flipper.c` as the static program `flipper` in the test's directory.
fn compile_flipper(service: &Service) {
    service
        .run_script(&format!("cc -static -o flipper {}", input_path("flipper.c")))
        .assert_success();
}

#[test]
#[ignore = "needs a C compiler with a static libc; run tests/run"]
fn a_static_program_maps_flips_and_blanks_at_any_size_and_depth() {
    let (service, source) = start_with_striped_source();
    compile_flipper(&service);
    for flags in ["--depth 32", "--depth 16", "--size 320x160"] {
        let mut program = service.start_panelctl(format!("run {flags} -- ./flipper").split(' '));
        for (word, picture) in [
            ("drawn", white_left_half()),
            ("flipped", white_right_half()),
            ("blanked", vec![0; 128 * 64]),
        ] {
            program.wait_for_output(word);
            service.wait_for_glass(&picture);
            program.write_stdin("\n");
        }
        assert_eq!(program.wait_for_exit(), Some(0));
        service.wait_for_glass(&source);
    }
}

#[test]
#[ignore = "needs a C compiler with a static libc; run tests/run"]
fn pictures_stack_by_priority_and_come_back_after_a_restart() {
    let (mut service, _) = start_with_striped_source();
    compile_flipper(&service);
    let mut top = service.start_panelctl("run --priority 5 -- ./flipper".split(' '));
    top.write_stdin("\n");
    service.wait_for_glass(&white_right_half());
    let below = service.start_panelctl("run ./flipper".split(' '));
    below.wait_for_output("drawn");
    service.restart();
    wait_until("both are back", || service.client.cog().unwrap().statistics().unwrap().layers == 2);
    service.wait_for_glass(&white_right_half());
    top.signal(Signal::KILL);
    service.wait_for_glass(&white_left_half());
}

#[test]
fn run_reconnects_to_a_restarted_simulator() {
    let home = Home::default();
    home.write("paneld.toml", COG);
    let start = || {
        let daemon =
            Process::start(home.program("paneld").args(["--simulate", "--config", "paneld.toml"]));
        daemon.wait_for_output("front: on");
        daemon
    };
    let is_white = || {
        home.run("panelctl screenshot glass.pbm").code == Some(0)
            && fs::read(home.path("glass.pbm")).unwrap().ends_with(&[0; 1024])
    };
    let mut daemon = start();
    let script = "tr '\\0' '\\377' </dev/zero >/dev/fb0; exec cat";
    let _program = Process::start(home.program("panelctl").args(["run", "--", "sh", "-c", script]));
    wait_until("the program has drawn", is_white);
    daemon.stop();
    let _daemon = start();
    wait_until("the picture is back", is_white);
}

#[test]
fn input_output_signals_and_the_status_pass_through() {
    let (service, _) = start_with_striped_source();
    let output = CommandOutput::capture_with_stdin(
        &mut service.shell("panelctl run -- sh -c 'cat; echo $FRAMEBUFFER >&2 </dev/fb0; exit 9'"),
        b"typed",
    );
    assert_eq!((output.code, &*output.stdout, &*output.stderr), (Some(9), "typed", "/dev/fb0\n"));
    service.panelctl("run -- no-such-program").assert_failure(127, "no-such-program");

    let mut program = service.start_panelctl([
        "run",
        "--",
        "sh",
        "-c",
        "trap 'echo heard' USR1; echo ready; while :; do sleep 0.05; done",
    ]);
    program.wait_for_output("ready");
    program.signal(Signal::USR1);
    program.wait_for_output("heard");
    program.signal(Signal::TERM);
    let status = program.child.wait().unwrap();
    assert_eq!(status.signal(), Some(Signal::TERM.as_raw()));
}

/// `panelctl` is the session leader here, as under `ssh -t`, so the kernel signals only it.
#[test]
#[ignore = "needs script and GNU env; run tests/run"]
fn the_program_gets_sighup_when_its_terminal_hangs_up() {
    let (service, _) = start_with_striped_source();
    let program =
        "trap 'touch heard; exit' HUP; echo ready; for _ in $(seq 600); do sleep 0.1; done";
    service.home.write("program", program);
    let terminal = service.start_script(
        "exec env --default-signal=HUP script -qfc 'exec panelctl run -- sh program' /dev/null",
    );
    terminal.wait_for_output("ready");
    terminal.signal(Signal::KILL);
    wait_until("the program has got SIGHUP", || service.home.path("heard").exists());
}

#[test]
fn a_child_that_outlives_the_program_keeps_its_files() {
    let (service, _) = start_with_striped_source();
    let script = "panelctl run -- sh -c '(until [ -e go ]; do sleep 0.1; done; echo alive >late) >/dev/null 2>&1 &'";
    service.run_script(script).assert_success();
    service.home.write("go", "");
    wait_until("the child has written", || service.home.read_or_empty("late") == "alive\n");
}

#[test]
#[ignore = "needs fbset; run tests/run"]
fn fbset_reads_and_sets_the_mode() {
    let (service, _) = start_with_striped_source();
    let script = "panelctl run --depth 16 -- sh -ec 'fbset; fbset -g 64 32 64 64 32; fbset -i; cat /sys/class/graphics/fb0/stride'";
    let stdout = service.run_script(script).assert_success();
    for part in ["geometry 128 64 128 64 16", "geometry 64 32 64 64 32", "LineLength  : 256"] {
        assert!(stdout.contains(part) && stdout.ends_with("\n256"), "{stdout}");
    }
}

#[test]
#[ignore = "needs ffmpeg and fbi; run tests/run"]
fn ffmpeg_and_picture_viewers_draw() {
    let (service, source) = start_with_striped_source();
    let picture = image::GrayImage::from_raw(128, 64, white_right_half()).unwrap();
    picture.save(service.home.path("half.png")).unwrap();
    for command in [
        "ffmpeg -nostdin -v error -re -loop 1 -i half.png -pix_fmt bgra -f fbdev /dev/fb0",
        "fbi -T 1 -noverbose half.png",
    ] {
        let program = service.start_panelctl(["run", "--"].into_iter().chain(command.split(' ')));
        service.wait_for_glass(&white_right_half());
        program.signal(Signal::TERM);
        service.wait_for_glass(&source);
    }
}

#[test]
#[ignore = "needs Qt 5's examples; run tests/run"]
fn a_qt_program_draws() {
    let (service, source) = start_with_striped_source();
    let clock = "/usr/lib/*/qt5/examples/widgets/widgets/analogclock/analogclock";
    let _program = service.start_script(&format!("exec panelctl run -- {clock} -platform linuxfb"));
    wait_until("there is a dial with hands", || {
        let picture = service.settled_picture();
        let is_centre_drawn = picture[32 * 128..][60..68].contains(&0);
        picture != source && (30..1000).contains(&count_dots(&picture, 0)) && is_centre_drawn
    });
}

#[test]
#[ignore = "needs Python and SDL 1.2; run tests/run"]
fn an_sdl_1_2_program_draws() {
    let (service, _) = start_with_striped_source();
    let script = format!(
        "SDL_NOMOUSE=1 SDL_VIDEODRIVER=fbcon exec panelctl run -- /usr/bin/python3 {}",
        input_path("sdl12.py")
    );
    let _program = service.start_script(&script);
    service.wait_for_glass(&white_right_half());
}

#[test]
fn a_program_that_never_opens_the_framebuffer_gives_a_warning() {
    let (service, _) = start_with_striped_source();
    assert!(service.panelctl("run true").stderr.contains("has not opened /dev/fb0"));
    service.start_panelctl("run sleep 60".split(' ')).wait_for_output("need Xvfb");
    assert!(!service.panelctl("run no-such-program").stderr.contains("has not opened"));
}

#[test]
#[ignore = "needs Python and unshare; run tests/run"]
fn the_devices_behave_as_real_ones_do() {
    let (service, _) = start_with_striped_source();
    let python = "import errno, fcntl, os
def fails(number, call, *arguments):
    try: call(*arguments)
    except OSError as error: assert error.errno == number, error
    else: raise AssertionError(call)
blocking = os.open('/dev/tty0', os.O_RDWR)
fails(errno.EAGAIN, os.read, os.open('/dev/tty0', os.O_RDONLY | os.O_NONBLOCK), 1)
assert os.get_blocking(blocking) and fcntl.ioctl(blocking, 0x4B33, b' ') == b'\\2'
fails(errno.ENOTTY, fcntl.ioctl, os.open('/dev/null', os.O_RDONLY), 0x4B33, b' ')
fails(errno.EINVAL, os.ftruncate, os.open('/dev/fb0', os.O_RDWR), 0)
assert os.path.isdir('/sys/class/graphics/fb0') and os.path.isfile('/sys/class/graphics/fb0/name')";
    CommandOutput::capture(service.program("panelctl").args([
        "run",
        "/usr/bin/python3",
        "-c",
        python,
    ]))
    .assert_success();
    // Where user namespaces are not allowed, the manual names the other error.
    let has_user_namespaces = service.run_script("unshare --user --mount true").code == Some(0);
    let expected_error =
        if has_user_namespaces { "No space left on device" } else { "Operation not permitted" };
    service
        .run_script("panelctl run -- sh -c 'cat /dev/zero >/dev/fb0'")
        .assert_failure(1, expected_error);
}

#[test]
fn keep_leaves_the_last_picture() {
    let (service, _) = start_with_striped_source();
    service
        .run_script(
            "panelctl run --keep -- sh -c \"head -c 32768 /dev/zero | tr '\\0' '\\377' >/dev/fb0\"",
        )
        .assert_success();
    assert_eq!(service.lit_fraction(), 1.0);
}

#[test]
fn with_keep_a_program_starts_from_the_kept_picture() {
    let service = Service::start(&[OLED]);
    let light = |row: usize| {
        let write = format!("dd of=/dev/fb0 bs=512 seek={row} conv=notrunc");
        service.panelctl_with_stdin(&format!("run --keep -- {write}"), &[255; 512]).assert_success()
    };
    light(0);
    light(63);
    assert!(
        service.settled_picture() == [vec![255; 128], vec![0; 128 * 62], vec![255; 128]].concat()
    );
}

#[test]
#[ignore = "needs Python, pgrep and pkill; run tests/run"]
fn a_signal_reaches_the_program_once_whoever_else_it_was_sent_to() {
    let service = Service::start(&[OLED]);
    // The program takes each signal at once, so that two pending signals cannot merge.
    service.home.write(
        "count.py",
        "import signal
both = {signal.SIGTERM, signal.SIGUSR1}
signal.pthread_sigmask(signal.SIG_BLOCK, both)
log = open('heard', 'w', buffering=1)
while True: print(signal.sigwait(both).name, file=log)",
    );
    let received = || service.home.read_or_empty("heard");
    for command in ["run", "terminal"] {
        let _ = fs::remove_file(service.home.path("heard"));
        let mut panelctl = service.program("panelctl");
        panelctl.args([command, "/usr/bin/python3", "count.py"]);
        let running = Process::start(panelctl.process_group(0));
        let pid = Pid::from_child(&running.child);
        wait_until("the program waits for signals", || service.home.path("heard").exists());
        for round in 0..8 {
            if round % 2 == 0 {
                kill_process_group(pid, Signal::TERM).unwrap();
            } else {
                // Signal the main process and then all the others, as systemd does.
                let others = service.run_script(&format!("pgrep -P {pid}")).assert_success();
                running.signal(Signal::TERM);
                let others = others.lines().filter_map(|pid| Pid::from_raw(pid.parse().unwrap()));
                for other in others {
                    let _ = kill_process(other, Signal::TERM);
                }
            }
            wait_until("SIGTERM arrives", || received().ends_with("SIGTERM\n"));
            running.signal(Signal::USR1);
            wait_until("SIGUSR1 arrives", || received().matches("SIGUSR1").count() > round);
        }
        assert_eq!(received(), "SIGTERM\nSIGUSR1\n".repeat(8), "{command}");

        // A signal that reached only the witness process must not suppress a later one.
        service.run_script(&format!("pkill -P {pid} -f signal-witness; sleep 1")).assert_success();
        running.signal(Signal::TERM);
        wait_until("SIGTERM arrives", || received().ends_with("SIGTERM\n"));
    }
}
