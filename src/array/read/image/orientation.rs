//! How a camera was held: the `Orientation` tag of EXIF and TIFF.

/// The tag's value. Any but 2 to 8 means upright.
#[derive(Clone, Copy, Default)]
pub(in crate::array::read) struct Orientation(pub u16);

impl Orientation {
    /// EXIF that is damaged does not spoil a picture, which is then taken as it is stored.
    pub fn from_exif(exif: Option<&[u8]>) -> Self {
        Self(exif.and_then(find_tag).unwrap_or_default())
    }

    pub fn is_upright(self) -> bool {
        !(2..=8).contains(&self.0)
    }

    /// Swaps the pair if rows are to be seen as columns.
    pub fn shape(self, [height, width]: [usize; 2]) -> [usize; 2] {
        if matches!(self.0, 5..=8) { [width, height] } else { [height, width] }
    }

    /// Where the pixel that is seen at `place` lies in a stored picture of `height` and `width`.
    pub fn stored(self, place: [usize; 2], [height, width]: [usize; 2]) -> [usize; 2] {
        let [i, j] = self.shape(place);
        let (flips_rows, flips_columns) = (matches!(self.0, 3 | 4 | 6 | 7), matches!(self.0, 2 | 3 | 7 | 8));
        [if flips_rows { height - 1 - i } else { i }, if flips_columns { width - 1 - j } else { j }]
    }
}

/// EXIF is a TIFF directory with no picture, which the TIFF decoder does not take.
fn find_tag(exif: &[u8]) -> Option<u16> {
    const TAG: usize = 0x112;
    const ENTRY_SIZE: usize = 12;
    let exif = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif);
    let number = |at: usize, size: usize| {
        let (bytes, push) =
            (exif.get(at..at + size)?.iter(), |value: usize, &byte: &u8| value << 8 | usize::from(byte));
        Some(if exif.starts_with(b"MM") { bytes.fold(0, push) } else { bytes.rfold(0, push) })
    };
    let directory = number(4, 4)?;
    let mut entries = (0..number(directory, 2)?).map(|k| directory + 2 + k * ENTRY_SIZE);
    let entry = entries.find(|&entry| number(entry, 2) == Some(TAG))?;
    // A SHORT by the standard, but some programs write a LONG, which is type 4.
    number(entry + 8, if number(entry + 2, 2)? == 4 { 4 } else { 2 })?.try_into().ok()
}
