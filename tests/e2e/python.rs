//! The Python library, installed by pip from a git URL and tested outside the checkout.

use paneld_tests::{Home, Ran, built, source};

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
        source("client/python").display(),
        built("").display()
    );
    let home = Home::default();
    let ran = Ran::of(home.command("sh").args(["-ec", &script]), b"");
    assert!(ran.code == Some(0) && !ran.err.contains("Ran 0 tests"), "{}", ran.err);
}
