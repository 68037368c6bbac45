//! PostgreSQL and S3, which `.ci/with-services` starts and names in variables. Tests that need a missing one skip.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::Path;
use std::process::Command;

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};

use crate::app::{TestApp, pursuit};

pub fn skip(why: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    // Written directly, as the test harness hides what `eprintln!` writes.
    std::io::stderr().write_all(format!("skipped {test}: {why}\n").as_bytes()).unwrap();
}

pub fn part(variable: &str) -> Option<String> {
    std::env::var(variable).inspect_err(|_| skip(&format!("{variable} is not set; see .ci/with-services"))).ok()
}

/// With `TEST_ENGINE=postgres`, every server that would use SQLite gets a PostgreSQL database instead.
pub fn on_postgres() -> bool {
    std::env::var("TEST_ENGINE").is_ok_and(|engine| engine == "postgres")
}

/// For the tests of what only a data folder does.
pub fn skips_on_postgres() -> bool {
    on_postgres().then(|| skip("it is about SQLite's data folder")).is_some()
}

/// Runs statements, and returns the first column as text.
pub fn query(url: &str, statements: &str) -> Vec<String> {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let mut connection = PgConnection::connect(url).await.unwrap();
        let rows = sqlx::raw_sql(AssertSqlSafe(statements)).fetch_all(&mut connection).await.unwrap();
        rows.iter().map(|row| row.get_unchecked(0)).collect()
    })
}

/// The URL of the database that goes with `folder`, which is made if need be.
pub fn database_for(server: &str, folder: &Path) -> String {
    let mut hasher = DefaultHasher::new();
    folder.hash(&mut hasher);
    let (name, admin) = (format!("test_{:x}", hasher.finish()), format!("{server}/postgres"));
    if query(&admin, &format!("SELECT datname FROM pg_database WHERE datname = '{name}'")).is_empty() {
        query(&admin, &format!("CREATE DATABASE {name}"));
    }
    format!("{server}/{name}")
}

/// An empty database and an empty store, for nodes to share.
pub struct Cluster {
    pub database: String,
    pub arrays: String,
    s3: Option<String>,
    _folder: tempfile::TempDir,
}

impl Cluster {
    pub fn with_folder() -> Option<Self> {
        Some(Self::on(&part("TEST_POSTGRES")?))
    }

    pub fn on(postgres: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let database = database_for(postgres, folder.path());
        Self { database, arrays: folder.path().to_str().unwrap().into(), s3: None, _folder: folder }
    }

    pub fn with_bucket() -> Option<Self> {
        Self::with_bucket_on(&part("TEST_POSTGRES")?)
    }

    pub fn with_bucket_on(postgres: &str) -> Option<Self> {
        let (s3, folder) = (part("TEST_S3")?, tempfile::tempdir().unwrap());
        assert!(s3.starts_with("http://127.0.0.1:"), "the tests' S3 must be on loopback");
        let bucket = format!("test-{:x}", fastrand::u64(..));
        agent().put(format!("{s3}/{bucket}")).send_empty().unwrap();
        let database = database_for(postgres, folder.path());
        Some(Self { database, arrays: format!("s3://{bucket}/some/prefix"), s3: Some(s3), _folder: folder })
    }

    /// A subcommand with the two flags, run in `folder`.
    pub fn command(&self, subcommand: &str, folder: &Path) -> Command {
        let mut command = pursuit();
        command.current_dir(folder).args([subcommand, "--database", &self.database, "--arrays", &self.arrays]);
        self.give_keys(&mut command);
        command
    }

    pub fn give_keys(&self, command: &mut Command) {
        if let Some(s3) = &self.s3 {
            command.env("AWS_ENDPOINT_URL", s3).env("NO_PROXY", "127.0.0.1");
            command.env("AWS_ACCESS_KEY_ID", "test").env("AWS_SECRET_ACCESS_KEY", "test");
        }
    }

    fn start(&self, subcommand: &str, flags: &[&str]) -> Option<TestApp> {
        let folder = tempfile::tempdir().unwrap();
        let mut command = self.command(subcommand, folder.path());
        command.args(flags);
        TestApp::try_run(command, folder)
    }

    pub fn api(&self, flags: &[&str]) -> TestApp {
        self.start("serve", &[&["--listen", "127.0.0.1:0", "--workers", "0"], flags].concat())
            .expect("the server exited")
    }

    pub fn worker(&self, flags: &[&str]) -> TestApp {
        self.try_worker(flags).expect("the worker exited")
    }

    pub fn try_worker(&self, flags: &[&str]) -> Option<TestApp> {
        self.start("worker", flags)
    }

    /// How many arrays the bucket holds.
    pub fn objects(&self) -> usize {
        let (s3, bucket) = (self.s3.as_ref().unwrap(), self.arrays.split('/').nth(2).unwrap());
        let listing = agent().get(format!("{s3}/{bucket}")).call().unwrap().body_mut().read_to_string().unwrap();
        listing.matches(".array</Key>").count()
    }
}

pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).build().new_agent()
}
