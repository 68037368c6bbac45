//! The files of the page. A test checks that the list has all that are in `assets`.

pub(super) const INDEX: &[u8] = include_bytes!("index.html");
pub(super) const DIABETES: &[u8] = include_bytes!("../../examples/data/diabetes.csv");

macro_rules! embed {
    ($($name:literal,)*) => {
        &[$(($name, include_bytes!(concat!("assets/", $name)))),*]
    };
}

pub(super) const ASSETS: &[(&str, &[u8])] = embed![
    "api/client.js",
    "api/events.js",
    "api/key.js",
    "api/notes.js",
    "examples/generate.js",
    "examples/index.js",
    "images/denoising.svg",
    "images/icon.svg",
    "images/path.svg",
    "images/spikes.svg",
    "images/video.svg",
    "job/convergence.js",
    "job/result.js",
    "job/rivals.js",
    "job/state.js",
    "job/table.js",
    "lib/axis.js",
    "lib/chart.js",
    "lib/curl.js",
    "lib/dom.js",
    "lib/field.js",
    "lib/format.js",
    "lib/tensor.js",
    "lib/timing.js",
    "main.js",
    "pages/compare.js",
    "pages/job.js",
    "pages/jobs.js",
    "pages/reference.js",
    "pages/solve.js",
    "pictures/images.js",
    "pictures/index.js",
    "pictures/path.js",
    "pictures/slider.js",
    "pictures/vectors.js",
    "reference/entries.js",
    "solve/array-editor.js",
    "solve/columns.js",
    "solve/drop-zone.js",
    "solve/file-card.js",
    "solve/form.js",
    "solve/preview.js",
    "solve/sources.js",
    "solve/suggest.js",
    "style/base.css",
    "style/controls.css",
    "style/reference.css",
    "style/results.css",
    "style/solve.css",
    "vendor/uplot/LICENSE",
    "vendor/uplot/uPlot.esm.js",
    "vendor/uplot/uPlot.min.css",
];
