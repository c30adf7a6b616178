//! The Python library, installed by pip from a git URL and tested outside the checkout.

use paneld_tests::{CommandOutput, Home, built_path, repo_path};

#[test]
fn it_installs_and_passes_its_tests() {
    let script = format!(
        "mkdir -p clone/client; cp -r {} clone/client; mv clone/client/python/tests .
        git -C clone init -q; git -C clone add .
        git -C clone -c user.name=test -c user.email=test@example.org commit -qm library
        /usr/bin/python3 -m venv --system-site-packages venv
        venv/bin/pip install -q --no-index --no-build-isolation \"git+file://$PWD/clone#subdirectory=client/python\"
        rm -rf clone; test -f venv/lib/*/site-packages/paneld/py.typed
        PATH={}:$PATH venv/bin/python -m unittest discover -s tests",
        repo_path("client/python").display(),
        built_path("").display()
    );
    let home = Home::default();
    let output = CommandOutput::capture(home.command("sh").args(["-ec", &script]), b"");
    assert!(output.code == Some(0) && !output.stderr.contains("Ran 0 tests"), "{}", output.stderr);
}
