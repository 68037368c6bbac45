//! Pictures in, pictures out.

use serde_json::Value;

use super::Desk;
use crate::app::TestApp;

const RESTORE: &str = "solve total_variation --tolerance 1e-5";

/// A PGM or PPM file of 6 × 8 pixels.
fn picture<const CHANNELS: usize>(white: u32, pixel: impl Fn(u32, u32) -> [u32; CHANNELS]) -> String {
    let levels = (0..48).flat_map(|k| pixel(k / 8, k % 8)).map(|level| format!(" {level}"));
    format!("P{} 8 6 {white}{}", if CHANNELS == 3 { 3 } else { 2 }, String::from_iter(levels))
}

fn halves(_: u32, j: u32) -> [u32; 3] {
    if j < 4 { [60, 90, 120] } else { [150, 120, 30] }
}

/// The levels in a file, in colour if it has any.
fn levels(desk: &Desk, app: &TestApp, name: &str) -> Value {
    let file = app.post("/v1/arrays", std::fs::read(desk.path(name)).unwrap());
    let file: Value = serde_json::from_slice(&file.body).unwrap();
    let member = if file["members"][0]["name"] == "colour" { "?name=colour" } else { "" };
    app.get(&format!("/v1/arrays/{}/data{member}", file["id"].as_str().unwrap())).json(200)
}

#[test]
fn a_result_keeps_the_scale_and_the_colour_of_its_picture() {
    let (desk, app) = (Desk::new(), TestApp::start());
    desk.write("colour.ppm", picture(255, halves));
    desk.write("deep.pgm", picture(65535, |i, _| [100 + i]));
    for name in ["colour.ppm", "deep.pgm"] {
        let printed = desk.run(&format!("{RESTORE} {name} --lambda 0.1 -o out.png -o out.tif -o all/"), 0);
        assert!(!printed.err.contains("read as grey"), "{}", printed.err);
        let job = desk.run(&format!("{RESTORE} {name} --lambda 0.1 --server {} --json", app.url), 0).json();
        desk.run(&format!("jobs fetch {} -o fetched.png --server {}", job["id"].as_str().unwrap(), app.url), 0);
        for saved in ["out.png", "out.tif", "all/x.png", "fetched.png"] {
            assert_eq!(levels(&desk, &app, saved), levels(&desk, &app, name), "{name} as {saved}");
        }
    }
    // The depth is in the header's 25th byte.
    assert_eq!(std::fs::read(desk.path("out.png")).unwrap()[24], 16);
    desk.run(&format!("{RESTORE} colour.ppm --grey --lambda 0.1 -o grey.png"), 0);
    assert_eq!(levels(&desk, &app, "grey.png")[0][0], 84.0);
    desk.run(&format!("{RESTORE} deep.pgm --lambda 0.1 --range 101,104 -o window.png"), 0);
    let window = levels(&desk, &app, "window.png");
    assert!(window[0][0] == 0.0 && window[5][0] == 255.0, "{window}");
}

#[test]
fn a_blur_is_undone_and_holes_are_filled() {
    let (desk, app) = (Desk::new(), TestApp::start());
    let blurred =
        |i, j: u32| [0, 1, 2].map(|c| (j.max(1) - 1..=j + 1).cycle().take(3).map(|j| halves(i, j)[c] / 3).sum());
    let is_hole = |i, j| i == 2 && (j == 1 || j == 6);
    desk.write("true.ppm", picture(255, halves));
    desk.write("blurred.ppm", picture(255, blurred));
    desk.write("kernel.pgm", "P2 3 1 255 200 200 200");
    desk.write("scratched.ppm", picture(255, |i, j| if is_hole(i, j) { [255; 3] } else { halves(i, j) }));
    desk.write("holes.ppm", picture(255, |i, j| [0, 0, u32::from(is_hole(i, j))]));
    for place in ["--local".into(), format!("--server {}", app.url)] {
        for task in ["blurred.ppm --kernel kernel.pgm", "scratched.ppm --holes holes.ppm"] {
            desk.run(&format!("solve total_variation {task} --lambda 0.2 --tolerance 1e-4 -o out.png {place}"), 0);
            assert_eq!(levels(&desk, &app, "out.png"), levels(&desk, &app, "true.ppm"), "{task}");
        }
    }
    desk.write("black.pgm", "P2 1 1 255 0");
    for (flag, cause) in
        [("--kernel black.pgm", "is black"), ("--holes black.pgm", "y's size"), ("--holes true.ppm", "no black")]
    {
        let printed = desk.run(&format!("{RESTORE} true.ppm --lambda 1 {flag}"), 2);
        assert!(printed.err.contains(cause), "{}", printed.err);
    }
}

#[test]
fn a_folder_of_frames_is_a_video() {
    let (desk, app) = (Desk::new(), TestApp::start());
    std::fs::create_dir(desk.path("clip")).unwrap();
    desk.write("clip/notes.txt", "a dark dot on a ramp");
    for k in 0..12 {
        desk.write(&format!("clip/{k}.pgm"), picture(255, |i, j| [100 + j - 70 * u32::from(8 * i + j == k)]));
    }
    desk.run("solve robust_pca clip --format png -o frames/", 0);
    desk.run(&format!("solve robust_pca clip/ -o stacks/ --server {}", app.url), 0);
    let (background, foreground) = (levels(&desk, &app, "frames/L/0003.png"), levels(&desk, &app, "frames/S/0003.png"));
    assert!(background[0][2] == 102.0 && foreground[0][2] == 70.0, "{background} {foreground}");
    assert_eq!(levels(&desk, &app, "stacks/S.tiff")[2], foreground);
    assert!(desk.run("solve robust_pca clip -o clip/", 2).err.contains("is an input"));
}
