//! `panelctl run`, with real programs.

use paneld_tests::{COG, Process, Ran, Service, input, until};
use rustix::process::Signal;

/// White on one half, and black on the other.
fn half(white: usize) -> Vec<u8> {
    (0..128 * 64).map(|at| if at % 128 / 64 == white { 255 } else { 0 }).collect()
}

/// A service whose source is not what any program here draws.
fn service() -> (Service, Vec<u8>) {
    let (service, source) = (Service::start(&[COG]), [0, 255].repeat(4096));
    service.home.write("paneld/front.fb", &source);
    service.shows(&source);
    (service, source)
}

fn compile_flipper(service: &Service) {
    service.script(&format!("cc -static -o flipper {}", input("flipper.c"))).ok();
}

#[test]
fn a_static_program_maps_flips_and_blanks_at_any_size_and_depth() {
    let (service, source) = service();
    compile_flipper(&service);
    for flags in ["--depth 32", "--depth 16", "--size 320x160"] {
        let mut program = service.start_panelctl(format!("run {flags} -- ./flipper").split(' '));
        for (word, picture) in
            [("drawn", half(0)), ("flipped", half(1)), ("blanked", vec![0; 128 * 64])]
        {
            program.says(word);
            service.shows(&picture);
            program.type_in("\n");
        }
        assert_eq!(program.exit_code(), Some(0));
        service.shows(&source);
    }
}

#[test]
fn pictures_stack_by_priority_and_come_back_after_a_restart() {
    let (mut service, _) = service();
    compile_flipper(&service);
    let mut top = service.start_panelctl("run --priority 5 -- ./flipper".split(' '));
    top.type_in("\n");
    service.shows(&half(1));
    let below = service.start_panelctl("run ./flipper".split(' '));
    below.says("drawn");
    service.restart();
    until("both are back", || service.client.cog().unwrap().statistics().unwrap().layers == 2);
    service.shows(&half(1));
    top.signal(Signal::KILL);
    service.shows(&half(0));
}

#[test]
fn it_finds_a_simulator_that_has_started_anew() {
    let home = paneld_tests::Home::default();
    home.write("paneld.toml", COG);
    let start = || {
        let daemon =
            Process::start(home.program("paneld").args(["--simulate", "--config", "paneld.toml"]));
        daemon.says("front: on");
        daemon
    };
    let is_white = || {
        home.run("panelctl screenshot glass.pbm").code == Some(0)
            && std::fs::read(home.path("glass.pbm")).unwrap().ends_with(&[0; 1024])
    };
    let mut daemon = start();
    let script = "tr '\\0' '\\377' </dev/zero >/dev/fb0; exec cat";
    let _program = Process::start(home.program("panelctl").args(["run", "--", "sh", "-c", script]));
    until("it has drawn", is_white);
    daemon.stop();
    let _daemon = start();
    until("it is back", is_white);
}

#[test]
fn input_output_signals_and_the_status_pass_through() {
    let (service, _) = service();
    let ran = Ran::of(
        &mut service.shell("panelctl run -- sh -c 'cat; echo $FRAMEBUFFER >&2 </dev/fb0; exit 9'"),
        b"typed",
    );
    assert_eq!((ran.code, &*ran.out, &*ran.err), (Some(9), "typed", "/dev/fb0\n"));
    service.panelctl("run -- no-such-program").fails(127, "no-such-program");

    let mut program = service.start_panelctl([
        "run",
        "--",
        "sh",
        "-c",
        "trap 'echo heard' USR1; echo ready; while :; do sleep 0.05; done",
    ]);
    program.says("ready");
    program.signal(Signal::USR1);
    program.says("heard");
    program.signal(Signal::TERM);
    let status = program.child.wait().unwrap();
    assert_eq!(std::os::unix::process::ExitStatusExt::signal(&status), Some(15));
}

/// As under `ssh -t`, where the kernel tells only `panelctl`, which leads the session.
#[test]
fn the_program_hears_its_terminal_hang_up() {
    let (service, _) = service();
    let program =
        "trap 'touch heard; exit' HUP; echo ready; for _ in $(seq 600); do sleep 0.1; done";
    service.home.write("program", program);
    let terminal = Process::start(&mut service.shell(
        "exec env --default-signal=HUP script -qfc 'exec panelctl run -- sh program' /dev/null",
    ));
    terminal.says("ready");
    terminal.signal(Signal::KILL);
    until("it has heard", || service.home.path("heard").exists());
}

#[test]
fn a_child_that_outlives_the_program_keeps_its_files() {
    let (service, _) = service();
    let script = "panelctl run -- sh -c '(until [ -e go ]; do sleep 0.1; done; echo alive >late) >/dev/null 2>&1 &'";
    service.script(script).ok();
    service.home.write("go", "");
    until("it has written", || {
        std::fs::read(service.home.path("late")).is_ok_and(|text| text == b"alive\n")
    });
}

#[test]
fn fbset_reads_and_sets_the_mode() {
    let (service, _) = service();
    let script = "panelctl run --depth 16 -- sh -ec 'fbset; fbset -g 64 32 64 64 32; fbset -i; cat /sys/class/graphics/fb0/stride'";
    let said = service.script(script).ok();
    for part in ["geometry 128 64 128 64 16", "geometry 64 32 64 64 32", "LineLength  : 256"] {
        assert!(said.contains(part) && said.ends_with("\n256"), "{said}");
    }
}

#[test]
fn ffmpeg_and_picture_viewers_draw() {
    let (service, source) = service();
    let picture = image::GrayImage::from_raw(128, 64, half(1)).unwrap();
    picture.save(service.home.path("half.png")).unwrap();
    for command in [
        "ffmpeg -nostdin -v error -re -loop 1 -i half.png -pix_fmt bgra -f fbdev /dev/fb0",
        "fbi -T 1 -noverbose half.png",
    ] {
        let program = service.start_panelctl(["run", "--"].into_iter().chain(command.split(' ')));
        service.shows(&half(1));
        program.signal(Signal::TERM);
        service.shows(&source);
    }
}

#[test]
fn a_qt_program_draws() {
    let (service, source) = service();
    let clock = "/usr/lib/*/qt5/examples/widgets/widgets/analogclock/analogclock";
    let _program = Process::start(
        &mut service.shell(&format!("exec panelctl run -- {clock} -platform linuxfb")),
    );
    until("there is a dial with hands", || {
        let picture = service.picture();
        let dark = picture.iter().filter(|dot| **dot == 0).count();
        picture != source && (30..1000).contains(&dark) && picture[32 * 128..][60..68].contains(&0)
    });
}

#[test]
fn an_sdl_1_2_program_draws() {
    let (service, _) = service();
    let script = format!(
        "SDL_NOMOUSE=1 SDL_VIDEODRIVER=fbcon exec panelctl run -- /usr/bin/python3 {}",
        input("sdl12.py")
    );
    let _program = Process::start(&mut service.shell(&script));
    service.shows(&half(1));
}

#[test]
fn a_program_that_never_opens_the_framebuffer_is_remarked_on() {
    let (service, _) = service();
    assert!(service.panelctl("run true").err.contains("has not opened /dev/fb0"));
    service.start_panelctl("run sleep 60".split(' ')).says("need Xvfb");
    assert!(!service.panelctl("run no-such-program").err.contains("has not opened"));
}

#[test]
fn the_devices_behave_as_real_ones_do() {
    let (service, _) = service();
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
    Ran::of(service.program("panelctl").args(["run", "/usr/bin/python3", "-c", python]), b"").ok();
    // Where user namespaces are not allowed, the manual names the other error.
    let may = service.script("unshare --user --mount true").code == Some(0);
    let full = if may { "No space left on device" } else { "Operation not permitted" };
    service.script("panelctl run -- sh -c 'cat /dev/zero >/dev/fb0'").fails(1, full);
}

#[test]
fn keep_leaves_the_last_picture() {
    let (service, _) = service();
    service
        .script(
            "panelctl run --keep -- sh -c \"head -c 32768 /dev/zero | tr '\\0' '\\377' >/dev/fb0\"",
        )
        .ok();
    assert_eq!(service.lit(), 1.0);
}

#[test]
fn with_keep_a_program_starts_from_the_kept_picture() {
    let service = Service::start(&[paneld_tests::OLED]);
    let light = |row: usize| {
        let write = format!("dd of=/dev/fb0 bs=512 seek={row} conv=notrunc status=none");
        service.panelctl_with(&format!("run --keep -- {write}"), &[255; 512]).ok()
    };
    light(0);
    light(63);
    assert!(service.picture() == [vec![255; 128], vec![0; 128 * 62], vec![255; 128]].concat());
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
        until("it listens", || heard().is_some());
        for round in 0..8 {
            if round % 2 == 0 {
                kill_process_group(pid, Signal::TERM).unwrap();
            } else {
                // As systemd does: the main process, and then all the others.
                let others = service.script(&format!("pgrep -P {pid}")).ok();
                running.signal(Signal::TERM);
                let others = others.lines().filter_map(|pid| Pid::from_raw(pid.parse().unwrap()));
                others.for_each(|other| _ = kill_process(other, Signal::TERM));
            }
            until("it is heard", || heard().unwrap().ends_with("SIGTERM\n"));
            running.signal(Signal::USR1);
            until("the next is heard", || heard().unwrap().matches("SIGUSR1").count() > round);
        }
        assert_eq!(heard().unwrap(), "SIGTERM\nSIGUSR1\n".repeat(8), "{command}");

        // One that only the witness has had does not swallow a later one.
        service.script(&format!("pkill -P {pid} -f signal-witness; sleep 1")).ok();
        running.signal(Signal::TERM);
        until("it is heard", || heard().unwrap().ends_with("SIGTERM\n"));
    }
}
