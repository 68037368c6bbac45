//! Where the outputs of an ended job come from: this process, or a server.

use std::io::Write;

use crate::array::Format;
use crate::failure::Result;

/// Writes the output of the given name.
pub(super) type Source<'a> = dyn Fn(&str, Format, &mut dyn Write) -> Result<()> + 'a;
