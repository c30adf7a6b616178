//! Installs the Python library with pip from a git URL, and runs its tests outside the checkout.

use paneld_tests::{CommandOutput, Home, build_dir, repo_path};

#[test]
#[ignore = "needs Python with venv, setuptools, wheel and jeepney, git and dbus-daemon; run tests/run"]
fn the_python_library_installs_and_passes_its_tests() {
    let script = format!(
        "mkdir -p clone/client; cp -r {} clone/client; mv clone/client/python/tests .
        git -C clone init -q; git -C clone add .
        git -C clone -c user.name=test -c user.email=test@example.org commit -qm library
        /usr/bin/python3 -m venv --system-site-packages venv
        venv/bin/pip install -q --no-index --no-build-isolation \"git+file://$PWD/clone#subdirectory=client/python\"
        rm -rf clone; test -f venv/lib/*/site-packages/paneld/py.typed
        PATH={}:$PATH venv/bin/python -m unittest discover -s tests",
        repo_path("client/python").display(),
        build_dir().display()
    );
    let home = Home::default();
    let output = CommandOutput::capture(home.command("sh").args(["-ec", &script]));
    assert!(output.code == Some(0) && !output.stderr.contains("Ran 0 tests"), "{}", output.stderr);
}
