//! Runs the commands and examples in `docs/` as they are printed there.

use std::fs;
use std::os::unix::process::CommandExt;

use paneld_tests::{COG, Home, OLED, Process, Service, input_path, repo_path, wait_until};
use rustix::process::{Pid, Signal, kill_process_group};

/// The commands that never exit by themselves. A shell example from the manual that contains none
/// of them has to exit.
const ENDLESS_COMMANDS: [&str; 4] =
    ["journalctl -f", "terminal -- top", "panelctl run", "panelctl pages"];

/// Returns the contents of each `sh` code block in the Markdown file `page`, whose path is relative
/// to the repository.
fn shell_blocks(page: &str) -> Vec<String> {
    let text = fs::read_to_string(repo_path(page)).unwrap();
    text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap().into()).collect()
}

/// Starts a simulator in a directory that has the files and programs that the manual's shell
/// examples name.
fn start_with_recipe_files() -> Service {
    let service = Service::start(&[COG]);
    fs::copy(input_path("white-on-transparent.png"), service.home.path("logo.png")).unwrap();
    let script = format!(
        "ffmpeg -v error -f lavfi -i testsrc=duration=3 -c:v mpeg4 film.mp4 -frames:v 1 photo.jpg
        cc -o my-program {}
        echo 'from luma.oled.device import ssd1306 as device' >stats.py
        echo 'from luma.core.device import linux_framebuffer; device = lambda: linux_framebuffer(\"/dev/fb0\")' >framebuffer.py
        echo 'from PIL import Image; d = device(); d.display(Image.new(d.mode, d.size, \"white\")); input()' | tee -a stats.py >>framebuffer.py
        mkdir bin; printf '#!/bin/sh\\necho a line; exec sleep 60' >bin/journalctl; chmod +x bin/journalctl
        ln -s /usr/bin/python3 bin",
        input_path("flipper.c")
    );
    service.run_script(&script).assert_success();
    service
}

/// Runs the shell script `recipe`, and asserts that it changes the glass. The script has to succeed
/// to its last line, unless it contains one of `ENDLESS_COMMANDS`. Kills its process group
/// afterwards.
fn assert_draws(service: &Service, recipe: &str) {
    let framebuffer = service.home.path("paneld/front.fb");
    let stripes = [0, 255, 255, 0].repeat(2048);
    service.panelctl("clear --all").assert_success();
    fs::write(&framebuffer, &stripes).unwrap();
    service.wait_for_glass(&stripes);

    let script = format!(
        "PATH=$PWD/bin:$PATH\n{}",
        recipe.replace("/run/paneld/front.fb", framebuffer.to_str().unwrap())
    );
    let mut running = Process::start(service.shell(&script).process_group(0));
    let is_endless = ENDLESS_COMMANDS.iter().any(|command| recipe.contains(command));
    let mut has_drawn = false;
    wait_until(recipe, || {
        has_drawn |= service.glass() != stripes;
        has_drawn && (running.has_exited() || is_endless)
    });
    let _ = kill_process_group(Pid::from_child(&running.child), Signal::KILL);
    assert!(matches!(running.wait_for_exit(), None | Some(0)), "{recipe}");
}

#[test]
#[ignore = "needs ffmpeg, Python, luma and the other programs that the manual names; run tests/run"]
fn each_row_of_the_table_of_sources_draws() {
    let service = start_with_recipe_files();
    let page = fs::read_to_string(repo_path("docs/sources.md")).unwrap();
    // The table is in the first section, and each row's last cell is a command.
    let table = page.split("\n## ").next().unwrap().lines().filter(|line| line.starts_with("| "));
    let commands: Vec<_> =
        table.filter_map(|row| row.strip_suffix("` |")?.rsplit_once("| `")).collect();
    assert!(commands.len() >= 10);
    // The tests in tests/kernel cover `--console`.
    for (_, command) in commands.into_iter().filter(|(_, command)| !command.contains("--console")) {
        assert_draws(&service, &command.replace("\\|", "|"));
    }
}

#[test]
#[ignore = "needs ffmpeg, Python, luma and the other programs that the manual names; run tests/run"]
fn each_recipe_draws() {
    let service = start_with_recipe_files();
    let recipes = ["docs/sources.md", "docs/text-and-pictures.md"].map(shell_blocks).concat();
    // The tests in tests/kernel run the recipes that need root, and xvfb.rs tests Xvfb.
    let runs_here = |recipe: &&String| !recipe.contains("sudo") && !recipe.contains("Xvfb");
    assert!(recipes.iter().filter(runs_here).count() >= 4);
    for recipe in recipes.iter().filter(runs_here) {
        assert_draws(&service, recipe);
    }
}

/// Starts a simulator, and runs the command of the manual's unit for a logo at boot. Returns the
/// simulator and the command.
fn start_with_boot_logo() -> (Service, String) {
    let service = Service::start(&[OLED]);
    let unit = &shell_blocks("docs/boot-and-shutdown.md")[0];
    let command = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap();
    let command = command.replace("/usr/local/share/panel/logo.png", &input_path("logo.webp"));
    service.run_script(&command).assert_success();
    assert!(service.lit_fraction() > 0.0 && service.notices().len() == 1);
    (service, command)
}

#[test]
fn the_boot_logo_goes_when_a_program_first_draws_and_takes_none_of_its_keys() {
    let (service, _) = start_with_boot_logo();
    let panel = service.client.cog().unwrap();
    let mut keys = panel.keys().unwrap();
    let mut layer = panel.layer().unwrap();
    assert_eq!(service.notices().len(), 1, "a layer without a picture leaves the logo");

    layer.pixels_mut().fill(255);
    layer.present().unwrap();
    assert_eq!(service.lit_fraction(), 1.0);
    service.panelctl("press select").assert_success();
    assert!(layer.gets(&keys.next().unwrap()));
    layer.destroy().unwrap();
    assert_eq!(service.lit_fraction(), 0.0, "the logo does not return");
}

#[test]
fn the_boot_logo_gives_way_to_every_kind_of_drawing_even_if_it_comes_later() {
    for application in [
        "exec panelctl pages",
        "panelctl text --area 0,0,64,16 Hello",
        "head -c 8192 /dev/urandom >paneld/front.fb",
    ] {
        let (service, show_logo) = start_with_boot_logo();
        let has_logo = || service.notices().iter().any(|(name, _)| name == "logo");
        let _application = service.start_script(application);
        wait_until(application, || !has_logo());
        service.run_script(&show_logo).assert_failure(0, "drawn on front already");
        assert!(!has_logo(), "{application}");
    }
}

#[test]
fn a_late_logo_leaves_a_notice_of_the_same_name_alone() {
    let service = Service::start(&[OLED]);
    service.panelctl("text Hello").assert_success();
    let hello = service.settled_picture();
    let show_logo = format!("show --splash {}", input_path("logo.webp"));
    service.panelctl(&show_logo).assert_failure(0, "drawn on front already");
    assert!(service.settled_picture() == hello);
}

#[test]
fn the_menu_is_worked_by_keys() {
    let service = Service::start(&[OLED]);
    let mut menu =
        service.start_script(&shell_blocks("docs/menus.md")[0].replace("--timeout 3 ", ""));
    service.wait_for_layer();
    service.run_script("panelctl press down; panelctl press select").assert_success();
    assert_eq!(menu.wait_for_exit(), Some(0));
    let shown = service.settled_picture();
    service.panelctl("text The pump is off").assert_success();
    assert!(service.settled_picture() == shown);
}

#[test]
#[ignore = "needs Python, jeepney, Pillow, ffmpeg and a C compiler; run tests/run"]
fn the_python_example_draws_and_prints_keys() {
    let service = start_with_recipe_files();
    let page = fs::read_to_string(repo_path("docs/api.md")).unwrap();
    let example = page.split("```python\n").nth(1).unwrap().split("```").next().unwrap();
    service.home.write("example.py", example);
    let python = format!(
        "PYTHONPATH={} exec /usr/bin/python3 -uB example.py",
        repo_path("client/python").display()
    );
    let running = service.start_script(&python);
    service.wait_for_layer();
    wait_until("the example prints a key", || {
        service.panelctl("press a").assert_success();
        running.log().contains("a press")
    });
    assert_eq!(service.notices().len(), 1, "its notice is still up");
}

#[test]
fn the_manual_and_the_package_ask_for_the_same_rust_as_cargo() {
    let requirement = format!("Rust {} or later", env!("CARGO_PKG_RUST_VERSION"));
    for file in ["README.md", "docs/building.md", "debian/control"] {
        let text = fs::read_to_string(repo_path(file)).unwrap();
        assert!(text.contains(&requirement), "{file} does not say {requirement:?}");
    }
}

/// Returns the text of the manual's page `docs/NAME.md`, with each line break as a space.
fn page_text(name: &str) -> String {
    fs::read_to_string(repo_path(&format!("docs/{name}.md"))).unwrap().replace('\n', " ")
}

/// Returns the word that follows the first `phrase` in `text`.
fn word_after<'a>(text: &'a str, phrase: &str) -> &'a str {
    let (_, rest) = text.split_once(phrase).unwrap_or_else(|| panic!("{phrase:?} is missing"));
    rest.split(' ').next().unwrap()
}

#[test]
fn the_limits_that_the_manual_gives_for_values_are_the_real_ones() {
    let manual = page_text("pages");
    let most_values: usize = word_after(&manual, "may define up to ").parse().unwrap();
    let least_every: f64 = word_after(&manual, "between readings, at least ").parse().unwrap();
    let home = Home::default();
    let is_accepted = |count: usize, every: f64| {
        let value = |n| format!("v{n} = {{ file = '/proc/uptime', every = {every} }}\n");
        let values: String = (0..count).map(value).collect();
        home.write("pages.toml", format!("[values]\n{values}[[page]]\nrows = ['{{v0}}']"));
        home.run("panelctl pages --check pages.toml").code == Some(0)
    };
    assert!(is_accepted(most_values, least_every));
    assert!(!is_accepted(most_values + 1, least_every));
    assert!(!is_accepted(1, least_every - 0.01));
}

#[test]
fn the_manual_gives_the_remedies_that_no_program_prints() {
    for (page, remedy) in [
        ("wiring", "2.3-inch module is an `SSD1305-128x32` with `column_offset = 0`"),
        ("keys-and-idle", "ir-keytable -p nec"),
        ("keys-and-idle", "`panelctl run` | Passes none on"),
        ("keys-and-idle", "its interrupt line is wired to the header"),
        ("api", "remove its call of `spi(...)`"),
    ] {
        assert!(page_text(page).contains(remedy), "{page} lacks {remedy:?}");
    }
}

#[test]
fn no_page_says_untried_twice_or_has_notes_on_an_old_release() {
    for entry in fs::read_dir(repo_path("docs")).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".md") else { continue };
        let text = page_text(name).to_lowercase();
        assert!(text.matches("untried").count() <= 1, "{file}");
        assert!(!text.contains("paneld 0.") && !text.contains("`paneld-client` 0."), "{file}");
    }
}
