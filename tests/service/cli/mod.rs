//! The command line, run in a folder of its own.

mod inputs;
mod manual;
mod outcomes;
mod pictures;
mod server;
mod tables;

use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::app::{DIABETES, endless, numbers, pursuit};

/// A folder with `diabetes.csv`; `small.csv`, whose lasso at λ = 0.3 is (0.9, 1.9); and `endless.json`.
struct Desk(TempDir);

const SMALL: &str = "solve lasso small.csv --target y --lambda 0.3";

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("diabetes.csv", DIABETES);
        desk.write("small.csv", "a,b,y\n1,0,1\n0,1,2\n1,1,3\n");
        desk.write("endless.json", endless().to_string());
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The words of `line` are the arguments.
    fn command(&self, line: &str) -> Command {
        let mut command = pursuit();
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    #[track_caller]
    fn run(&self, line: &str, code: i32) -> Printed {
        Printed::from(self.command(line).output().unwrap(), code)
    }

    /// The `x` of a command that converges.
    #[track_caller]
    fn x(&self, line: &str) -> Vec<f64> {
        let job = self.run(&format!("{line} --json --tolerance 1e-13"), 0).json();
        numbers(&job["result"]["outputs"]["x"]["values"]).iter().map(|x| (x * 1e4).round() / 1e4).collect()
    }
}

struct Printed {
    out: String,
    err: String,
}

impl Printed {
    #[track_caller]
    fn from(output: Output, code: i32) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert_eq!(output.status.code(), Some(code), "{out}{err}");
        Self { out, err }
    }

    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

#[cfg(unix)]
fn press_ctrl_c(child: &std::process::Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
}
