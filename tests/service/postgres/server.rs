//! A PostgreSQL server of a test's own.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Command, Output};

use tempfile::TempDir;

use crate::parts::part;
use crate::proxy::free_port;

/// Runs commands in a folder of its own, as a user that PostgreSQL will run as.
pub struct Shell {
    launcher: String,
    folder: TempDir,
}

impl Shell {
    pub fn new() -> Option<Self> {
        let shell = Self { launcher: part("TEST_AS_POSTGRES")?, folder: tempfile::tempdir().unwrap() };
        fs::set_permissions(shell.folder.path(), fs::Permissions::from_mode(0o777)).unwrap();
        Some(shell)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn try_run(&self, script: &str) -> Output {
        let (mut words, script) = (self.launcher.split(' '), format!("cd \"$0\"; {script}"));
        let mut command = Command::new(words.next().unwrap());
        command.args(words).args(["bash", "-o", "pipefail", "-ec", &script]).arg(self.folder.path()).output().unwrap()
    }

    #[track_caller]
    pub fn run(&self, script: &str) {
        let output = self.try_run(script);
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// Runs `script` when the result is dropped.
    pub fn at_end(&self, script: &'static str) -> impl Drop {
        struct Last<'a>(&'a Shell, &'static str);
        impl Drop for Last<'_> {
            fn drop(&mut self) {
                self.0.try_run(self.1);
            }
        }
        Last(self, script)
    }
}

pub struct Server {
    pub shell: Shell,
    port: u16,
}

impl Server {
    /// `prepare` is run when the folder `data` has been made.
    pub fn start(prepare: &str) -> Option<Self> {
        Self::from(&format!("initdb --no-sync -A trust -U pursuit -E UTF8 --locale C.UTF-8 -D data; {prepare}"))
    }

    pub fn replica(&self) -> Self {
        Self::from(&format!("pg_basebackup --no-sync -c fast -R -D data -d {}", self.url())).unwrap()
    }

    fn from(script: &str) -> Option<Self> {
        let shell = Shell::new()?;
        shell.run(script);
        let server = Self { shell, port: free_port() };
        let settings = "listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\nfsync = off";
        server.shell.run(&format!("echo \"port = {}\n{settings}\" >> data/postgresql.conf", server.port));
        server.control("start");
        Some(server)
    }

    pub fn control(&self, action: &str) {
        self.shell.run(&format!("pg_ctl {action} -s -t 300 -D data -l log"));
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    pub fn url(&self) -> String {
        format!("postgres://pursuit@{}", self.address())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.shell.try_run("pg_ctl stop -s -m immediate -D data");
    }
}
