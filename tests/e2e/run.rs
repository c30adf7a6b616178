//! `panelctl run`, with real programs.

use paneld_tests::{COG, CommandOutput, Process, Service, input_path, wait_until};
use rustix::process::Signal;

/// White on one half, and black on the other.
fn half_white(white: usize) -> Vec<u8> {
    (0..128 * 64).map(|at| if at % 128 / 64 == white { 255 } else { 0 }).collect()
}

/// A service whose source is not what any program here draws.
fn start_with_striped_source() -> (Service, Vec<u8>) {
    let (service, source) = (Service::start(&[COG]), [0, 255].repeat(4096));
    service.home.write("paneld/front.fb", &source);
    service.wait_for_glass(&source);
    (service, source)
}

fn compile_flipper(service: &Service) {
    service
        .run_script(&format!("cc -static -o flipper {}", input_path("flipper.c")))
        .assert_success();
}

#[test]
fn a_static_program_maps_flips_and_blanks_at_any_size_and_depth() {
    let (service, source) = start_with_striped_source();
    compile_flipper(&service);
    for flags in ["--depth 32", "--depth 16", "--size 320x160"] {
        let mut program = service.start_panelctl(format!("run {flags} -- ./flipper").split(' '));
        for (word, picture) in
            [("drawn", half_white(0)), ("flipped", half_white(1)), ("blanked", vec![0; 128 * 64])]
        {
            program.wait_for_output(word);
            service.wait_for_glass(&picture);
            program.write_stdin("\n");
        }
        assert_eq!(program.wait_for_exit(), Some(0));
        service.wait_for_glass(&source);
    }
}

#[test]
fn pictures_stack_by_priority_and_come_back_after_a_restart() {
    let (mut service, _) = start_with_striped_source();
    compile_flipper(&service);
    let mut top = service.start_panelctl("run --priority 5 -- ./flipper".split(' '));
    top.write_stdin("\n");
    service.wait_for_glass(&half_white(1));
    let below = service.start_panelctl("run ./flipper".split(' '));
    below.wait_for_output("drawn");
    service.restart();
    wait_until("both are back", || service.client.cog().unwrap().statistics().unwrap().layers == 2);
    service.wait_for_glass(&half_white(1));
    top.signal(Signal::KILL);
    service.wait_for_glass(&half_white(0));
}

#[test]
fn it_finds_a_simulator_that_has_started_anew() {
    let home = paneld_tests::Home::default();
    home.write("paneld.toml", COG);
    let start = || {
        let daemon =
            Process::start(home.program("paneld").args(["--simulate", "--config", "paneld.toml"]));
        daemon.wait_for_output("front: on");
        daemon
    };
    let is_white = || {
        home.run("panelctl screenshot glass.pbm").code == Some(0)
            && std::fs::read(home.path("glass.pbm")).unwrap().ends_with(&[0; 1024])
    };
    let mut daemon = start();
    let script = "tr '\\0' '\\377' </dev/zero >/dev/fb0; exec cat";
    let _program = Process::start(home.program("panelctl").args(["run", "--", "sh", "-c", script]));
    wait_until("it has drawn", is_white);
    daemon.stop();
    let _daemon = start();
    wait_until("it is back", is_white);
}

#[test]
fn input_output_signals_and_the_status_pass_through() {
    let (service, _) = start_with_striped_source();
    let output = CommandOutput::capture(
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
    assert_eq!(std::os::unix::process::ExitStatusExt::signal(&status), Some(15));
}

/// As under `ssh -t`, where the kernel tells only `panelctl`, which leads the session.
#[test]
fn the_program_hears_its_terminal_hang_up() {
    let (service, _) = start_with_striped_source();
    let program =
        "trap 'touch heard; exit' HUP; echo ready; for _ in $(seq 600); do sleep 0.1; done";
    service.home.write("program", program);
    let terminal = Process::start(&mut service.shell(
        "exec env --default-signal=HUP script -qfc 'exec panelctl run -- sh program' /dev/null",
    ));
    terminal.wait_for_output("ready");
    terminal.signal(Signal::KILL);
    wait_until("it has heard", || service.home.path("heard").exists());
}

#[test]
fn a_child_that_outlives_the_program_keeps_its_files() {
    let (service, _) = start_with_striped_source();
    let script = "panelctl run -- sh -c '(until [ -e go ]; do sleep 0.1; done; echo alive >late) >/dev/null 2>&1 &'";
    service.run_script(script).assert_success();
    service.home.write("go", "");
    wait_until("it has written", || {
        std::fs::read(service.home.path("late")).is_ok_and(|text| text == b"alive\n")
    });
}

#[test]
fn fbset_reads_and_sets_the_mode() {
    let (service, _) = start_with_striped_source();
    let script = "panelctl run --depth 16 -- sh -ec 'fbset; fbset -g 64 32 64 64 32; fbset -i; cat /sys/class/graphics/fb0/stride'";
    let stdout = service.run_script(script).assert_success();
    for part in ["geometry 128 64 128 64 16", "geometry 64 32 64 64 32", "LineLength  : 256"] {
        assert!(stdout.contains(part) && stdout.ends_with("\n256"), "{stdout}");
    }
}

#[test]
fn ffmpeg_and_picture_viewers_draw() {
    let (service, source) = start_with_striped_source();
    let picture = image::GrayImage::from_raw(128, 64, half_white(1)).unwrap();
    picture.save(service.home.path("half.png")).unwrap();
    for command in [
        "ffmpeg -nostdin -v error -re -loop 1 -i half.png -pix_fmt bgra -f fbdev /dev/fb0",
        "fbi -T 1 -noverbose half.png",
    ] {
        let program = service.start_panelctl(["run", "--"].into_iter().chain(command.split(' ')));
        service.wait_for_glass(&half_white(1));
        program.signal(Signal::TERM);
        service.wait_for_glass(&source);
    }
}

#[test]
fn a_qt_program_draws() {
    let (service, source) = start_with_striped_source();
    let clock = "/usr/lib/*/qt5/examples/widgets/widgets/analogclock/analogclock";
    let _program = Process::start(
        &mut service.shell(&format!("exec panelctl run -- {clock} -platform linuxfb")),
    );
    wait_until("there is a dial with hands", || {
        let picture = service.settled_picture();
        let dark = picture.iter().filter(|dot| **dot == 0).count();
        picture != source && (30..1000).contains(&dark) && picture[32 * 128..][60..68].contains(&0)
    });
}

#[test]
fn an_sdl_1_2_program_draws() {
    let (service, _) = start_with_striped_source();
    let script = format!(
        "SDL_NOMOUSE=1 SDL_VIDEODRIVER=fbcon exec panelctl run -- /usr/bin/python3 {}",
        input_path("sdl12.py")
    );
    let _program = Process::start(&mut service.shell(&script));
    service.wait_for_glass(&half_white(1));
}

#[test]
fn a_program_that_never_opens_the_framebuffer_is_remarked_on() {
    let (service, _) = start_with_striped_source();
    assert!(service.panelctl("run true").stderr.contains("has not opened /dev/fb0"));
    service.start_panelctl("run sleep 60".split(' ')).wait_for_output("need Xvfb");
    assert!(!service.panelctl("run no-such-program").stderr.contains("has not opened"));
}

#[test]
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
    CommandOutput::capture(
        service.program("panelctl").args(["run", "/usr/bin/python3", "-c", python]),
        b"",
    )
    .assert_success();
    // Where user namespaces are not allowed, the manual names the other error.
    let may = service.run_script("unshare --user --mount true").code == Some(0);
    let full = if may { "No space left on device" } else { "Operation not permitted" };
    service.run_script("panelctl run -- sh -c 'cat /dev/zero >/dev/fb0'").assert_failure(1, full);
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
    let service = Service::start(&[paneld_tests::OLED]);
    let light = |row: usize| {
        let write = format!("dd of=/dev/fb0 bs=512 seek={row} conv=notrunc status=none");
        service.panelctl_with_stdin(&format!("run --keep -- {write}"), &[255; 512]).assert_success()
    };
    light(0);
    light(63);
    assert!(
        service.settled_picture() == [vec![255; 128], vec![0; 128 * 62], vec![255; 128]].concat()
    );
}

#[test]
fn a_signal_reaches_the_program_once_whoever_else_it_was_sent_to() {
    use rustix::process::{Pid, kill_process, kill_process_group};
    let service = Service::start(&[paneld_tests::OLED]);
    // It takes each signal at once, so that two cannot merge.
    service.home.write(
        "count.py",
        "import signal
both = {signal.SIGTERM, signal.SIGUSR1}
signal.pthread_sigmask(signal.SIG_BLOCK, both)
log = open('heard', 'w', buffering=1)
while True: print(signal.sigwait(both).name, file=log)",
    );
    let heard = || std::fs::read_to_string(service.home.path("heard")).ok();
    for command in ["run", "terminal"] {
        let _ = std::fs::remove_file(service.home.path("heard"));
        let mut panelctl = service.program("panelctl");
        panelctl.args([command, "/usr/bin/python3", "count.py"]);
        let running =
            Process::start(std::os::unix::process::CommandExt::process_group(&mut panelctl, 0));
        let pid = Pid::from_child(&running.child);
        wait_until("it listens", || heard().is_some());
        for round in 0..8 {
            if round % 2 == 0 {
                kill_process_group(pid, Signal::TERM).unwrap();
            } else {
                // As systemd does: the main process, and then all the others.
                let others = service.run_script(&format!("pgrep -P {pid}")).assert_success();
                running.signal(Signal::TERM);
                let others = others.lines().filter_map(|pid| Pid::from_raw(pid.parse().unwrap()));
                others.for_each(|other| _ = kill_process(other, Signal::TERM));
            }
            wait_until("it is heard", || heard().unwrap().ends_with("SIGTERM\n"));
            running.signal(Signal::USR1);
            wait_until("the next is heard", || heard().unwrap().matches("SIGUSR1").count() > round);
        }
        assert_eq!(heard().unwrap(), "SIGTERM\nSIGUSR1\n".repeat(8), "{command}");

        // One that only the witness has had does not swallow a later one.
        service.run_script(&format!("pkill -P {pid} -f signal-witness; sleep 1")).assert_success();
        running.signal(Signal::TERM);
        wait_until("it is heard", || heard().unwrap().ends_with("SIGTERM\n"));
    }
}
