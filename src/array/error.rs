//! Why a file could not be read, selected from or written.

use std::io;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    /// The file is at fault, or is ambiguous, in which case `option` settles it. `may_be_mangled` marks a fault
    /// that the loss of line ends or of the last bytes on the way here would explain.
    #[error("{detail}")]
    Unreadable { option: Option<&'static str>, detail: String, may_be_mangled: bool },
    /// The file or its arrays would pass the size limit.
    #[error("{0}")]
    TooLarge(String),
    /// `selector` is one of `columns`, `except`, `name` and `triplets`.
    #[error("{detail}")]
    Selector { selector: &'static str, detail: String },
    /// The format asked for is unknown, or cannot hold the array.
    #[error("{0}")]
    Unwritable(String),
    /// The machine is at fault.
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub(super) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The query option or selector at fault.
    pub fn field(&self) -> Option<&'static str> {
        match self {
            Self::Unreadable { option, .. } => *option,
            Self::Selector { selector, .. } => Some(selector),
            Self::Unwritable(_) => Some("format"),
            Self::TooLarge(_) | Self::Io(_) => None,
        }
    }

    pub(super) fn unreadable(detail: impl Into<String>) -> Self {
        Self::Unreadable { option: None, detail: detail.into(), may_be_mangled: false }
    }

    pub(super) fn damaged(cause: impl std::fmt::Display) -> Self {
        Self::unreadable(format!("the file is damaged or cut short: {cause}"))
    }

    pub(super) fn needs_option(option: &'static str, detail: impl Into<String>) -> Self {
        Self::Unreadable { option: Some(option), detail: detail.into(), may_be_mangled: false }
    }

    pub(super) fn perhaps_mangled(mut self) -> Self {
        if let Self::Unreadable { may_be_mangled, .. } = &mut self {
            *may_be_mangled = true;
        }
        self
    }

    /// Names the part of the file that could not be read.
    pub(super) fn within(mut self, part: &str) -> Self {
        if let Self::Unreadable { detail, .. } = &mut self {
            *detail = format!("{part}: {detail}");
        }
        self
    }

    pub(super) fn selector(selector: &'static str, detail: impl Into<String>) -> Self {
        Self::Selector { selector, detail: detail.into() }
    }
}

/// A piece of the user's file, short enough for a message.
pub(super) fn quoted(text: impl AsRef<[u8]>) -> String {
    const SHOWN: usize = 40;
    let text = text.as_ref();
    let ellipsis = if text.len() > SHOWN { "…" } else { "" };
    format!("`{}{ellipsis}`", String::from_utf8_lossy(&text[..text.len().min(SHOWN)]).replace(char::is_control, " "))
}

/// The first few of `names`, for a message.
pub(super) fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown: Vec<_> = names.by_ref().take(12).map(quoted).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
