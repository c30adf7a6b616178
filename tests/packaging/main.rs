//! Tests of the decisions in `install.sh` and `.ci/publish`, with mocks for the commands that they call.

mod install;
mod machine;
mod publish;
