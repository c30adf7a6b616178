//! Runs the tests of the manual's pictures, which are in `docs/drawing/test_pictures.py`.

use paneld_tests::{CommandOutput, Home, build_dir, repo_path};

#[test]
#[ignore = "needs Python and Pillow; run tests/run"]
fn the_pictures_match_the_programs_and_the_manual() {
    let script = format!(
        "PATH={}:$PATH PYTHONPATH={} /usr/bin/python3 -B -m unittest drawing.test_pictures",
        build_dir().display(),
        repo_path("docs").display()
    );
    let home = Home::default();
    let output = CommandOutput::capture(home.command("sh").args(["-ec", &script]));
    assert!(output.code == Some(0) && !output.stderr.contains("Ran 0 tests"), "{}", output.stderr);
}
