//! The commands in the help and in the manual.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use super::{Desk, Printed};
use crate::app::TestApp;

fn bash(desk: &Desk, script: &str) -> Printed {
    let folder = Path::new(env!("CARGO_BIN_EXE_pursuit")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut bash = Command::new("bash");
    bash.args(["-ec", script]).current_dir(desk.path("")).env_clear().env("PATH", path);
    Printed::from(bash.output().unwrap(), 0)
}

#[test]
fn the_help_of_every_kind_has_its_fields_and_an_example_that_converges() {
    let (desk, app) = (Desk::new(), TestApp::start());
    for entry in app.get("/v1/problems").json(200)["problems"].as_array().unwrap() {
        let help = desk.run(&format!("solve {} --help", entry["kind"].as_str().unwrap()), 0).out;
        for field in entry["fields"].as_array().unwrap() {
            assert!(help.contains(&format!("--{}", field["name"].as_str().unwrap().replace('_', "-"))), "{field}");
        }
        let example = help.lines().skip_while(|line| *line != "Examples:").nth(1).unwrap();
        assert!(bash(&desk, &format!("{example} -o all/")).out.contains("converged"), "{example}");
    }
}

#[test]
fn the_commands_in_the_manual_succeed() {
    let (desk, app) = (Desk::new(), TestApp::start());
    std::os::unix::fs::symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/examples"), desk.path("examples")).unwrap();
    for rest in include_str!("../../../docs/cli.md").split("```sh\n").skip(1) {
        bash(&desk, &rest.split("```").next().unwrap().replace("http://127.0.0.1:8080", &app.url));
    }
    assert!(desk.read("x.csv").contains("bmi") && desk.path("path/cv_error.csv").exists());
}

#[test]
fn completions_know_the_flags_of_a_kind() {
    let script = "source <(pursuit completions bash); COMP_WORDS=(pursuit solve lasso --lambda-); COMP_CWORD=3
                  _pursuit pursuit --lambda- lasso; echo $COMPREPLY";
    assert_eq!(bash(&Desk::new(), script).out, "--lambda-ratio\n");
}
