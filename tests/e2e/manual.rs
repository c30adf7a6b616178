//! The manual's recipes, run as they are printed.

use std::fs;

use paneld_tests::{COG, OLED, Process, Service, input_path, repo_path, wait_until};

/// What only the recipes that never end by themselves have.
const RUN_ON: [&str; 4] = ["journalctl -f", "terminal -- top", "panelctl run", "panelctl pages"];

/// The shell blocks of a page.
fn shell_blocks(page: &str) -> Vec<String> {
    let text = fs::read_to_string(repo_path(page)).unwrap();
    text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap().into()).collect()
}

/// A service, in a folder that has the files and programs that the recipes name.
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

/// Runs it until it has ended and the glass has shown something else, and then leaves no trace of it.
fn assert_draws(service: &Service, recipe: &str) {
    let (file, before) = (service.home.path("paneld/front.fb"), [0, 255, 255, 0].repeat(2048));
    service.panelctl("clear --all").assert_success();
    fs::write(&file, &before).unwrap();
    service.wait_for_glass(&before);
    let script = format!(
        "PATH=$PWD/bin:$PATH\n{}",
        recipe.replace("/run/paneld/front.fb", file.to_str().unwrap())
    );
    let mut shell = service.shell(&script);
    let mut running =
        Process::start(std::os::unix::process::CommandExt::process_group(&mut shell, 0));
    // A recipe that ends has to succeed to its last line, and one that runs on has to keep running.
    let has_ended = |running: &mut Process| running.child.try_wait().unwrap().is_some();
    let mut has_drawn = false;
    wait_until(recipe, || {
        has_drawn |= service.glass() != before;
        has_drawn && (has_ended(&mut running) || RUN_ON.iter().any(|words| recipe.contains(words)))
    });
    let group = rustix::process::Pid::from_child(&running.child);
    let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
    assert!(matches!(running.wait_for_exit(), None | Some(0)), "{recipe}");
}

#[test]
fn each_row_of_the_table_of_sources_draws() {
    let (service, page) =
        (start_with_recipe_files(), fs::read_to_string(repo_path("docs/sources.md")).unwrap());
    let table = page.split("\n## ").next().unwrap().lines().filter(|line| line.starts_with("| "));
    let commands: Vec<_> =
        table.filter_map(|row| row.strip_suffix("` |")?.rsplit_once("| `")).collect();
    assert!(commands.len() >= 10);
    // The kernel's tests have the console.
    for (_, command) in commands.into_iter().filter(|(_, command)| !command.contains("--console")) {
        assert_draws(&service, &command.replace("\\|", "|"));
    }
}

#[test]
fn each_recipe_draws() {
    let service = start_with_recipe_files();
    let recipes = ["docs/sources.md", "docs/text-and-pictures.md"].map(shell_blocks).concat();
    // What takes root is run by the kernel's tests, and Xvfb by its own.
    let here = |recipe: &&String| !recipe.contains("sudo") && !recipe.contains("Xvfb");
    assert!(recipes.iter().filter(here).count() >= 4);
    recipes.iter().filter(here).for_each(|recipe| assert_draws(&service, recipe));
}

#[test]
fn the_menu_is_worked_by_keys() {
    let service = Service::start(&[OLED]);
    let mut menu = Process::start(
        &mut service.shell(&shell_blocks("docs/menus.md")[0].replace("--timeout 3 ", "")),
    );
    service.wait_for_layer();
    service.run_script("panelctl press down; panelctl press select").assert_success();
    assert_eq!(menu.wait_for_exit(), Some(0));
    let stderr = service.settled_picture();
    service.panelctl("text The pump is off").assert_success();
    assert!(service.settled_picture() == stderr);
}

#[test]
fn the_python_example_draws_and_prints_keys() {
    let (service, page) =
        (start_with_recipe_files(), fs::read_to_string(repo_path("docs/api.md")).unwrap());
    let example = page.split("```python\n").nth(1).unwrap().split("```").next().unwrap();
    service.home.write("example.py", example);
    let python = format!(
        "PYTHONPATH={} exec /usr/bin/python3 -uB example.py",
        repo_path("client/python").display()
    );
    let running = Process::start(&mut service.shell(&python));
    service.wait_for_layer();
    wait_until("it prints a key", || {
        service.panelctl("press a").code == Some(0) && running.log().contains("a press")
    });
    assert_eq!(service.client.cog().unwrap().notices().unwrap().len(), 1, "its notice is still up");
}
