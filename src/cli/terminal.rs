//! Standard output and standard error.

use std::io::{self, IsTerminal, Write};

use crate::failure::Result;

/// Returns to the start of the line, and clears it.
pub(super) const CLEAR_LINE: &str = "\r\x1b[K";

pub(super) fn is_interactive() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// Standard output, where a reader that has had enough, as `head` does, is no failure.
pub(super) struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
            _ => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn print(line: impl std::fmt::Display) -> Result<()> {
    Ok(Stdout.write_all(format!("{line}\n").as_bytes())?)
}

/// Prints a line on standard error, over any progress bar.
pub(super) fn note(text: &str) {
    let clear = if is_interactive() { CLEAR_LINE } else { "" };
    let _ = writeln!(io::stderr(), "{clear}{}", plain(text));
}

/// Someone's text, with nothing in it that a terminal would obey.
pub(super) fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}
