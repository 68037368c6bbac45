//! What is printed and saved, and the exit codes.

use serde_json::json;

use super::{Desk, SMALL};

#[test]
fn the_report_names_the_coefficients_and_a_pipe_gets_no_bar() {
    let desk = Desk::new();
    let printed = desk.run(&format!("{SMALL} --tolerance 1e-14 --name a\x1b[2Jb"), 0);
    let lines = Vec::from_iter(printed.out.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")));
    for line in ["name a [2Jb", "status converged", "objective 0.87", "a 0.9", "b 1.9"] {
        assert!(lines.contains(&line.into()), "{line} in {}", printed.out);
    }
    assert_eq!(printed.err, "");
    assert_eq!(desk.run(&format!("{SMALL} --quiet"), 0).out, "");
}

#[test]
fn outputs_go_where_they_are_sent() {
    let desk = Desk::new();
    let printed = desk.run(&format!("{SMALL} -o answer.csv -o dual.json -o dual=u.json -o all/ --json"), 0);
    assert_eq!((printed.err.as_str(), &printed.json()["state"]), ("", &json!("completed")));
    assert!(desk.read("answer.csv").starts_with(",value\na,"));
    assert_eq!(desk.read("answer.csv"), desk.read("all/x.csv"));
    assert_eq!(desk.read("dual.json"), desk.read("u.json"));
    assert_eq!(desk.read("u.json"), printed.json()["result"]["outputs"]["dual"]["values"].to_string());
    assert_eq!(desk.run(&format!("{SMALL} -o dual=-"), 0).out, desk.read("all/dual.csv"));
}

#[test]
fn an_output_that_cannot_be_saved_as_asked_loses_nothing() {
    let desk = Desk::new();
    desk.write("x.png", "old");
    let printed = desk.run(&format!("{SMALL} -o x.png -o refit.csv -o dual.csv"), 1);
    assert!(printed.err.contains("png cannot hold a vector"), "{}", printed.err);
    assert_eq!(desk.read("x.png"), "old");
    assert!(desk.path("x.npy").exists() && desk.path("dual.csv").exists());
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 6);
}

#[test]
fn the_exit_code_tells_how_it_went() {
    let desk = Desk::new();
    let stopped = desk.run("solve endless.json --max-iterations 5 --json -o best.csv", 3).json();
    assert_eq!(stopped["result"]["status"], "iteration_limit");
    assert_eq!(desk.read("best.csv").lines().count(), 40);
    assert!(desk.run("solve basis_pursuit --A [[1],[1]] --y -1,2", 4).out.contains("infeasible"));
    let refused = desk.run("solve lasso small.csv --target y --json", 2).json();
    assert_eq!(
        (&refused["error"]["code"], &refused["error"]["field"]),
        (&json!("invalid_request"), &json!("--lambda"))
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_a_bar_and_ctrl_c_saves_the_best_point() {
    use std::fs::File;
    use std::io::{BufRead, BufReader};
    use std::os::fd::FromRawFd;
    use std::ptr::{null, null_mut};

    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: openpty fills in two new descriptors, which nothing else owns.
    let (screen, terminal) = unsafe {
        assert_eq!(libc::openpty(&mut screen, &mut terminal, null_mut(), null(), null()), 0);
        (File::from_raw_fd(screen), File::from_raw_fd(terminal))
    };
    let desk = Desk::new();
    let child = desk.command("solve endless.json --json -o x.csv").env("TERM", "xterm").stderr(terminal).spawn();
    let mut drawn = BufReader::new(screen).split(b'\r').map(|line| String::from_utf8(line.unwrap()).unwrap());
    assert!(drawn.any(|line| line.contains("░ gap") && line.contains("→ 1e-12")));

    let child = child.unwrap();
    super::press_ctrl_c(&child);
    let job = super::Printed::from(child.wait_with_output().unwrap(), 130).json();
    assert_eq!((&job["state"], &job["result"]["status"]), (&json!("cancelled"), &json!("cancelled")));
    assert_eq!(desk.read("x.csv").lines().count(), 40);
}
