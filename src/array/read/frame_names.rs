//! Which files are the frames of a video, and in what order, by their names.

const EXTENSIONS: [&str; 9] = ["png", "jpg", "jpeg", "tif", "tiff", "gif", "pgm", "ppm", "pnm"];

/// Whether a file of this name, which is not hidden, is taken for a frame.
pub(crate) fn is_picture_name(path: &str) -> bool {
    let name = folder_and_name(path).1;
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    !name.starts_with('.') && EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Whether the files of an archive are pictures, but for the odd note or `Thumbs.db`.
pub(super) fn are_frames(files: &[(usize, String)]) -> bool {
    let pictures = files.iter().filter(|(_, name)| is_picture_name(name)).count();
    pictures > 1 && 2 * pictures >= files.len() && !files.iter().any(|(_, name)| name.ends_with(".npy"))
}

pub(super) fn folder_and_name(path: &str) -> (&str, &str) {
    path.rsplit_once(['/', '\\']).unwrap_or(("", path))
}

/// A key by which `2.png` comes before `10.png`: each run of digits is led by its length.
pub(super) fn natural_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| match run[0].is_ascii_digit() {
        true => {
            let digits = Vec::from_iter(run.iter().copied().skip_while(|&digit| digit == b'0'));
            (digits.len(), digits)
        }
        false => (usize::MAX, run.to_ascii_lowercase()),
    };
    runs.map(key).collect()
}
