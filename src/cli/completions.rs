//! `pursuit completions`.

use clap_complete::Shell;

use super::terminal;
use crate::failure::Result;

const EXAMPLES: &str = "Examples:
  pursuit completions bash > ~/.local/share/bash-completion/completions/pursuit
  pursuit completions zsh > \"${fpath[1]}/_pursuit\"
  pursuit completions fish > ~/.config/fish/completions/pursuit.fish";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut program: clap::Command) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut program, "pursuit", &mut script);
        terminal::print(String::from_utf8_lossy(&script).trim_end())
    }
}
