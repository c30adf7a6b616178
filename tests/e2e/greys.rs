//! Tests of the large OLEDs, and of grey levels through every kind of input and output.

use embedded_graphics::pixelcolor::Gray4;
use embedded_graphics::prelude::{DrawTarget, DrawTargetExt, Point, Size};
use embedded_graphics::primitives::Rectangle;
use image::GrayImage;
use paneld_tests::{OLED, Service, repo_path, wait_until};

/// The `paneld.toml` table of a 256x64 OLED with 16 grey levels, named `front`.
const WIDE_GREY_OLED: &str =
    "[cog.front]\nmodel = 'SSD1322-256x64'\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\n";

/// Returns a picture that has all 16 grey levels, and no two rows or columns alike. Different
/// seeds give different pictures.
fn grey_pattern(width: usize, height: usize, seed: usize) -> Vec<u8> {
    let level = |x: usize, y: usize| (x / 3 + y + x * y / 7 + seed) % 16;
    (0..width * height).map(|at| level(at % width, at / width) as u8 * 17).collect()
}

/// Returns `picture` with every shade below 99 made black (0), and all others white (255).
fn black_and_white(picture: &[u8]) -> Vec<u8> {
    picture.iter().map(|dot| if *dot < 99 { 0 } else { 255 }).collect()
}

/// Saves `dots`, in rows of `width`, as a picture file in the test's directory.
fn save_image(service: &Service, name: &str, width: u32, dots: &[u8]) {
    let image = GrayImage::from_raw(width, dots.len() as u32 / width, dots.into()).unwrap();
    image.save(service.home.path(name)).unwrap();
}

#[test]
fn every_model_shows_its_framebuffer_at_every_rotation_and_says_how_many_levels_it_has() {
    let service = Service::start(&[OLED]);
    for (model, grey_levels) in [
        ("SSD1322-256x64", 16),
        ("SSD1327-128x128", 16),
        ("SH1107-128x128", 2),
        ("SH1107-64x128", 2),
        ("SSD1305-128x32", 2),
    ] {
        for rotate in [0, 90, 180, 270] {
            let table = WIDE_GREY_OLED.replace("SSD1322-256x64", model);
            service.reconfigure(&[&table, &format!("rotate = {rotate}\n")]);
            let status = service.client.cog().unwrap().status().unwrap();
            assert_eq!(status.cog().unwrap().grey_levels, grey_levels);
            let mut picture =
                grey_pattern(status.width as usize, status.height as usize, rotate / 90);
            if grey_levels == 2 {
                picture = black_and_white(&picture);
            }
            service.home.write("paneld/front.fb", &picture);
            service.wait_for_glass(&picture);
        }
    }
}

#[test]
fn pictures_streams_and_screenshots_keep_the_levels() {
    let service = Service::start(&[WIDE_GREY_OLED]);
    let pictures = [0, 1, 2].map(|seed| grey_pattern(256, 64, seed));
    save_image(&service, "levels.png", 256, &pictures[0]);
    for flags in ["", " --dither diffuse", " --dither threshold"] {
        service.panelctl("clear").assert_success();
        service.panelctl(&format!("show levels.png{flags}")).assert_success();
        assert!(service.settled_picture() == pictures[0], "{flags}");
    }
    for name in ["glass.png", "glass.pgm", "glass.gif", "glass.bmp"] {
        service.panelctl(&format!("screenshot {name}")).assert_success();
        assert!(*image::open(service.home.path(name)).unwrap().to_luma8() == pictures[0], "{name}");
    }
    service.panelctl("invert on").assert_success();
    assert!(service.settled_picture().iter().zip(&pictures[0]).all(|(seen, sent)| *seen == !sent));
    service.panelctl("invert off").assert_success();

    let mut stream = service.start_panelctl(["show", "-"]);
    for picture in &pictures[1..] {
        stream.write_stdin([b"P5 256 64 255\n", &picture[..]].concat());
        service.wait_for_glass(picture);
    }
    drop(stream);
    let advice = service.panelctl("test-pattern").assert_success();
    assert!(advice.contains("grey_table") && advice.contains("column_offset is 112"), "{advice}");
    assert!(advice.contains("top edge is cut off                  lower row_offset"), "{advice}");
    let pattern = service.settled_picture();
    assert!((0..16).all(|level| pattern.contains(&(17 * level))));
    for arguments in ["show levels.png --threshold 100", "text Sharp"] {
        service.panelctl(arguments).assert_success();
        let picture = service.settled_picture();
        assert!(
            picture.contains(&255) && picture.iter().all(|dot| matches!(dot, 0 | 255)),
            "{arguments}"
        );
    }
}

#[test]
fn a_page_keeps_the_levels_of_its_picture() {
    let service = Service::start(&[WIDE_GREY_OLED]);
    save_image(&service, "levels.png", 252, &grey_pattern(252, 60, 0));
    service.home.write("pages.toml", "[[page]]\nrows = [{ picture = 'levels.png' }]");
    let _pages = service.start_panelctl(["pages", "pages.toml"]);
    wait_until("the picture shows", || {
        service.glass().get(2 * 256 + 2..3 * 256 - 2) == Some(&grey_pattern(252, 1, 0))
    });
}

#[test]
fn a_rust_layer_is_drawn_in_greys() {
    let service = Service::start(&[WIDE_GREY_OLED]);
    let mut layer = service.client.cog().unwrap().layer().unwrap();
    for level in 0..16 {
        let stripe = Rectangle::new(Point::new(16 * i32::from(level), -5), Size::new(300, 99));
        let Ok(()) = layer.greys().color_converted().fill_solid(&stripe, Gray4::new(level));
    }
    layer.present().unwrap();
    let stripes: Vec<u8> = (0..256 * 64).map(|index| (index % 256 / 16) as u8 * 17).collect();
    assert!(service.settled_picture() == stripes);
}

#[test]
fn programs_under_run_keep_the_levels_and_the_next_starts_from_them() {
    let service = Service::start(&[WIDE_GREY_OLED]);
    let picture = grey_pattern(256, 64, 0);
    service.home.write("frame", picture.iter().flat_map(|dot| [*dot; 4]).collect::<Vec<_>>());
    service.run_script("panelctl run --keep -- sh -c 'cat frame >/dev/fb0'").assert_success();
    assert!(service.settled_picture() == picture);
    let white_corner = r"printf '\377\377' | dd of=/dev/fb0 conv=notrunc";
    service
        .run_script(&format!("panelctl run --keep --depth 16 -- sh -c \"{white_corner}\""))
        .assert_success();
    assert!(service.settled_picture() == [&[255], &picture[1..]].concat());
}

#[test]
#[ignore = "needs Python, luma.oled from tests/other-drivers and i2c-tools; run tests/run"]
fn luma_draws_for_a_large_module_under_run_as() {
    let service = Service::start(&[&OLED.replace("SSD1306-128x64", "SSD1327-128x128")]);
    let python = repo_path("target/other-drivers/bin/python3");
    let script = "import sys, luma.oled.device, luma.core.interface.serial as serial, PIL.Image
picture = PIL.Image.open('picture.png')
device = getattr(luma.oled.device, sys.argv[1])(serial.i2c(), *picture.size)
device.display(picture.convert(device.mode))
sys.stdin.read()";
    service.home.write("draw.py", script);
    for (model, class, width, height) in [
        ("SSD1327-128x128", "ssd1327", 128, 128),
        ("SH1107-128x128", "sh1107", 128, 128),
        ("SH1107-64x128", "sh1107", 64, 128),
        ("SSD1305-128x32", "ssd1305", 128, 32),
    ] {
        let mut picture = grey_pattern(width, height, 0);
        if class != "ssd1327" {
            picture = black_and_white(&picture);
        }
        save_image(&service, "picture.png", width as u32, &picture);
        let mut expected = vec![0; 128 * 128];
        for (row, y) in picture.chunks(width).zip(64 - height / 2..) {
            expected[128 * y + 64 - width / 2..][..width].copy_from_slice(row);
        }
        let command =
            format!("exec panelctl run --as {model} -- {} draw.py {class}", python.display());
        let program = service.start_script(&command);
        service.wait_for_glass(&expected);
        assert_eq!(program.log(), "");
    }
    for (model, class, [width, height], suggested) in [
        ("SSD1306-128x64", "ssd1327", [128, 128], "SSD1327-128x128"),
        ("SSD1306-128x64", "sh1107", [128, 128], "SH1107-128x128"),
        ("SSD1306-128x64", "sh1107", [64, 128], "SH1107-64x128"),
        ("SH1107-64x128", "sh1107", [128, 128], "SH1107-128x128"),
        ("SH1107-128x128", "sh1107", [64, 128], "SH1107-64x128"),
        ("SH1107-128x128", "ssd1327", [128, 128], "SSD1327-128x128"),
        ("SSD1327-128x128", "ssd1306", [128, 64], "SSD1306-128x64"),
    ] {
        save_image(&service, "picture.png", width as u32, &grey_pattern(width, height, 0));
        let command = format!("panelctl run --as {model} -- {} draw.py {class}", python.display());
        let stderr = service.run_script(&command).stderr;
        assert!(stderr.contains(&format!("use --as {suggested}")), "{class} as {model}: {stderr}");
    }
    // Some programs scroll with the display offset command (`0xd3`), which must not be taken as a
    // sign of another model.
    let scrolls =
        "for operands in '0x40 1' '0 0xd3 0x48' '0x40 1'; do i2cset -y 1 0x3c \\$operands i; done";
    for model in ["SSD1306-128x64", "SH1107-128x128"] {
        let command =
            format!("PATH=$PATH:/usr/sbin panelctl run --keep --as {model} -- sh -c \"{scrolls}\"");
        assert_eq!(service.run_script(&command).stderr, "");
    }
    service.panelctl("run --as SSD1322-256x64 true").assert_failure(2, "no OLED on I2C");
}

#[test]
#[ignore = "needs Python, luma.oled from tests/other-drivers and i2c-tools; run tests/run"]
fn a_program_for_a_module_that_was_mounted_sideways_can_be_rotated() {
    let service = Service::start(&[OLED]);
    let python = repo_path("target/other-drivers/bin/python3");
    let script = "import sys, luma.oled.device, luma.core.interface.serial as serial, PIL.Image
device = luma.oled.device.sh1107(serial.i2c(), 64, 128, rotate=int(sys.argv[1]))
device.persist = True
device.display(PIL.Image.open('picture.png').convert('1'))";
    service.home.write("draw.py", script);
    let run = |flags: &str, arguments: &str| {
        service
            .run_script(&format!("panelctl run --keep --as SH1107-64x128 {flags} -- {arguments}"))
    };
    let draw = |turns: u8| format!("{} draw.py {turns}", python.display());
    for (turns, flags) in [(1, "--rotate 270"), (3, "--rotate 90")] {
        let picture = black_and_white(&grey_pattern(128, 64, turns.into()));
        save_image(&service, "picture.png", 128, &picture);
        assert_eq!(run(flags, &draw(turns)).stderr, "");
        assert!(service.settled_picture() == picture, "{flags}");
        // The next program starts from that picture, and inverts it (`0xa7`).
        run(flags, "/usr/sbin/i2cset -y 1 0x3c 0 0xa7").assert_success();
        assert!(
            service.settled_picture().iter().zip(&picture).all(|(seen, drawn)| *seen == !drawn)
        );
    }
    assert!(run("", &draw(1)).stderr.contains("add --rotate 90 or --rotate 270"));
}

/// This needs a bus, through which `panelctl` learns that the daemon has restarted.
#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn a_stream_that_loses_its_notice_says_so_unless_another_has_replaced_it() {
    let mut service = Service::start_on_bus(&[WIDE_GREY_OLED]);
    for event in ["replace", "restart", "other pin", "other model"] {
        let mut stream = service.start_panelctl(["show", "-"]);
        stream.write_stdin([b"P5 256 64 255\n", &grey_pattern(256, 64, 0)[..]].concat());
        service.wait_for_glass(&grey_pattern(256, 64, 0));
        match event {
            "replace" => _ = service.panelctl("text Stop").assert_success(),
            "restart" => service.restart(),
            "other pin" => service.reconfigure(&[&WIDE_GREY_OLED.replace("GPIO25", "GPIO24")]),
            _ => service.reconfigure(&[OLED]),
        }
        assert_eq!(stream.wait_for_exit(), Some(0));
        assert_eq!(stream.log().contains("front was restarted"), event != "replace", "{event}");
    }
}

#[test]
fn menus_survive_a_reload_that_makes_the_panel_less_tall() {
    let tables = |model: &str| -> String {
        let table =
            |n| format!("[cog.p{n}]\nmodel = '{model}'\nspi = '/dev/spidev{n}.0'\nrs = 'x:{n}'\n");
        (0..4).map(table).collect()
    };
    let service = Service::start(&[&tables("SH1107-64x128")]);
    let names = ["p0", "p1", "p2", "p3"];
    let mut menus = names.map(|name| service.start_panelctl(["-p", name, "menu", "on", "off"]));
    let has_menu_of_width = |name: &str, width| {
        let stack = service.client.panel(name).unwrap().stack().unwrap();
        stack.iter().any(|entry| entry.visible && entry.area.size.width == width)
    };
    wait_until("the menus are open", || names.iter().all(|name| has_menu_of_width(name, 64)));
    service.reconfigure(&[&tables("SSD1322-256x64")]);
    for (name, menu) in names.iter().zip(&mut menus) {
        wait_until("the menu has the new size", || {
            has_menu_of_width(name, 256) || menu.has_exited()
        });
        assert!(has_menu_of_width(name, 256), "{}", menu.log());
    }
}
