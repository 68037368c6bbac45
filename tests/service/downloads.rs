//! Lengths, tags and ranges.

use crate::app::{DIABETES, TestApp};

#[test]
fn a_download_has_a_length_and_a_tag_and_can_be_taken_in_parts() {
    let app = TestApp::start();
    // The second is too large to be held in memory in any format.
    let large = String::from_iter((0..150_000).map(|k| format!("{k}.25\n")));
    let mut tags = Vec::new();
    for (file, formats) in [
        (DIABETES, &["json", "csv", "npz", "mat", "mtx", "png", "parquet"][..]),
        (large.as_bytes(), &["npy", "csv", "parquet"]),
    ] {
        let id = app.upload(file);
        for format in formats {
            let path = format!("/v1/arrays/{id}/data?format={format}");
            let get = |headers: &[(&str, &str)]| app.send("GET", &path, headers, b"");
            let whole = get(&[]);
            let (length, tag) = (whole.body.len(), whole.header("etag"));
            assert_eq!(
                (whole.header("content-length"), whole.header("accept-ranges")),
                (&*length.to_string(), "bytes")
            );
            assert_eq!(app.send("HEAD", &path, &[], b"").header("content-length"), length.to_string());
            assert!(!tags.contains(&tag.to_owned()));
            tags.push(tag.to_owned());

            let half = length / 2;
            for (range, start, end) in
                [("0-9".into(), 0, 10), (format!("{half}-"), half, length), ("-7".into(), length - 7, length)]
            {
                let part = get(&[("Range", &format!("bytes={range}")), ("If-Range", tag)]);
                assert_eq!(
                    (part.status, part.header("content-range")),
                    (206, &*format!("bytes {start}-{}/{length}", end - 1))
                );
                assert!(part.body == whole.body[start..end], "{format} {range}");
            }
            assert_eq!(get(&[("If-None-Match", tag)]).status, 304);
            let past = get(&[("Range", &format!("bytes={length}-"))]);
            past.refusal(416, "range_not_satisfiable");
            assert_eq!(past.header("content-range"), format!("bytes */{length}"));
            for ignored in
                [[("Range", "bytes=0-9"), ("If-Range", "\"other\"")], [("Range", "bytes=0-1,5-6"), ("Accept", "*/*")]]
            {
                let reply = get(&ignored);
                assert!(reply.status == 200 && reply.body == whole.body, "{format} {ignored:?}");
            }
        }
    }
}

#[test]
fn a_picture_is_downloaded_in_colour_and_in_a_range() {
    for format in ["png", "tiff"] {
        let app = TestApp::start();
        let id = app.upload("P3 2 1 255  0 10 20  40 51 200");
        let get = |query: &str| app.get(&format!("/v1/arrays/{id}/data?{query}"));
        let [plain, bright] = ["", "&range=0,51"].map(|range| get(&format!("format={format}&name=colour{range}")));
        assert_eq!(bright.header("content-type"), format!("image/{format}"));
        assert_ne!(plain.header("etag"), bright.header("etag"));
        let levels = app.get(&format!("/v1/arrays/{}/data?name=colour", app.upload(&bright.body))).json(200);
        assert_eq!(levels, serde_json::json!([[[0.0, 50.0, 100.0], [200.0, 255.0, 255.0]]]));
        for query in ["format=png&range=5,5", "format=tiff&range=white", "format=npy&range=0,1"] {
            assert_eq!(get(query).json(422)["field"], "range");
        }
    }
}
