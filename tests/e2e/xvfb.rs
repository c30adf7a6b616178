//! Tests a real X server, Xvfb, as a panel's source.

use paneld_tests::{COG, CommandOutput, Process, Service, wait_until};

#[test]
#[ignore = "needs Xvfb and xsetroot; run tests/run"]
fn the_screen_arrives_exactly_at_each_depth_and_may_come_and_go() {
    let service = Service::start(&[COG, "source = './Xvfb_screen0'\n"]);
    let fault = || service.client.cog().unwrap().status().unwrap().fault;
    // The root window is tiled with this bitmap, which has one foreground pixel in every 8x2.
    let tile = "#define t_width 8\n#define t_height 2\nstatic char t_bits[] = {\n0x02, 0x00};\n";
    service.home.write("tile.xbm", tile);

    for (depth, foreground, background) in [(24, 0, 255), (16, 255, 0), (8, 0, 255)] {
        wait_until("the panel reports that Xvfb is missing", || {
            fault().is_some_and(|fault| fault.contains("Xvfb"))
        });
        let mut xvfb = service.home.command("Xvfb");
        xvfb.args(["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-fbdir", "."]);
        let mut xvfb = Process::start(xvfb.args(["-screen", "0", &format!("128x64x{depth}")]));
        let display = || xvfb.log().lines().find_map(|line| line.parse::<u32>().ok());
        wait_until("Xvfb is ready", || display().is_some());

        let colour = |shade| if shade == 0 { "black" } else { "white" };
        let mut xsetroot = service.home.command("xsetroot");
        xsetroot.env("DISPLAY", format!(":{}", display().unwrap()));
        xsetroot.args([
            "-bitmap",
            "tile.xbm",
            "-fg",
            colour(foreground),
            "-bg",
            colour(background),
        ]);
        CommandOutput::capture(&mut xsetroot).assert_success();
        let expected: Vec<u8> = (0..128 * 64)
            .map(|i| if (i % 8, i / 128 % 2) == (1, 0) { foreground } else { background })
            .collect();
        wait_until("the screen shows", || {
            service.settled_picture() == expected && fault().is_none()
        });
        xvfb.stop();
    }
}
