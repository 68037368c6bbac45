//! `postgres://` URLs. What would make libpq stricter than sqlx is either carried out here or refused.

use std::path::PathBuf;

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};

use super::roots;
use crate::failure::{Failure, Result};

/// The parameters that sqlx would pass over, each with its variable and the values that ask for nothing more.
const UNSUPPORTED: [(&str, &str, &[&str]); 10] = [
    ("channel_binding", "PGCHANNELBINDING", &["disable", "prefer"]),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    ("require_auth", "PGREQUIREAUTH", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("requiressl", "PGREQUIRESSL", &["0"]),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("target_session_attrs", "PGTARGETSESSIONATTRS", &["any", "primary", "read-write"]),
];

/// The servers that may be the primary. It may hold a password, so it cannot be printed.
pub(crate) struct Url(pub(super) Vec<PgConnectOptions>);

impl Url {
    /// # Safety
    ///
    /// The process must have no other thread, since this may change the environment for a moment.
    pub unsafe fn parse(text: &str) -> Result<Self> {
        let (address, query) = text.split_once('?').unwrap_or((text, ""));
        let mut parameters = Parameters(form_urlencoded::parse(query.as_bytes()).into_owned().collect());
        parameters.refuse_unsupported()?;
        let (mode, root) = parameters.take_tls()?;
        let query = serde_urlencoded::to_string(&parameters.0).map_err(Failure::internal)?;

        let mut servers = Vec::new();
        for address in one_for_each_host(address)? {
            let options: PgConnectOptions = format!("{address}?{query}").parse().map_err(Failure::internal)?;
            if options.get_host().contains(',') {
                return Err(Failure::internal("list several hosts in the URL, as in postgres://a:5432,b:5432/pursuit"));
            }
            let name = options.get_application_name().unwrap_or("pursuit").to_owned();
            // A pooler refuses the parameters that it does not know, and no column holds a float.
            let options = options.application_name(&name).extra_float_digits(None).disable_statement_logging();
            // Empty, in place of whatever sqlx took from `PGSSLROOTCERT`: the roots are the system's, or those below.
            let options = options.ssl_root_cert_from_pem(Vec::new()).ssl_mode(mode);
            if let Some(root) = root.as_ref().filter(|_| options.get_socket().is_none()) {
                // SAFETY: the caller's promise.
                unsafe { roots::trust_only(&options, root) }?;
            }
            servers.push(options);
        }
        Ok(Self(servers))
    }
}

/// `postgres://user@a:1,b:2/name` gives `postgres://user@a:1/name` and `postgres://user@b:2/name`.
fn one_for_each_host(address: &str) -> Result<Vec<String>> {
    let rest = ["postgres://", "postgresql://"].iter().find_map(|scheme| address.strip_prefix(scheme));
    let rest = rest.ok_or_else(|| Failure::internal("must be a URL such as postgres://user:password@host/database"))?;
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let (login, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    Ok(hosts.split(',').map(|host| format!("postgres://{login}{host}{path}")).collect())
}

/// Those of the query string.
struct Parameters(Vec<(String, String)>);

impl Parameters {
    /// Removes a parameter under any of its names, and gives its value or else that of its variable.
    fn take(&mut self, names: &[&str], variable: &str) -> Option<String> {
        let given = self.0.extract_if(.., |(name, _)| names.contains(&name.as_str())).last();
        given.map(|(_, value)| value).or_else(|| std::env::var(variable).ok()).filter(|value| !value.is_empty())
    }

    fn refuse_unsupported(&mut self) -> Result<()> {
        // sqlx logs the value of any parameter that it does not know.
        if let Some((name, _)) = self.0.iter().find(|(name, _)| name.contains("pass") && name != "password") {
            return Err(Failure::internal(format!("the parameter {name} is not supported")));
        }
        for (name, variable, harmless) in UNSUPPORTED {
            if let Some(value) = self.take(&[name], variable).filter(|value| !harmless.contains(&value.as_str())) {
                return Err(Failure::internal(format!("{name}={value} is not supported, in the URL or as {variable}")));
            }
        }
        Ok(())
    }

    /// The mode, and the file of the only roots to trust, unless those are the system's or nothing is verified.
    fn take_tls(&mut self) -> Result<(PgSslMode, Option<PathBuf>)> {
        let mode = self.take(&["sslmode", "ssl-mode"], "PGSSLMODE");
        let mode = mode.map(|mode| mode.parse::<PgSslMode>()).transpose().map_err(Failure::internal)?;
        let root = self.take(&["sslrootcert", "ssl-root-cert", "ssl-ca"], "PGSSLROOTCERT");
        let usual = || std::env::home_dir().map(|home| home.join(".postgresql/root.crt")).filter(|file| file.exists());
        // Anyone can get a certificate from the system's roots, so only the name on it proves anything.
        let too_weak = |why| Err(Failure::internal(format!("{why}; use sslmode=verify-full")));
        match (mode, root.map(PathBuf::from).or_else(usual)) {
            (None | Some(PgSslMode::VerifyFull), Some(root)) if root == *"system" => Ok((PgSslMode::VerifyFull, None)),
            (_, Some(root)) if root == *"system" => too_weak("sslrootcert=system proves nothing in a weaker mode"),
            (Some(PgSslMode::VerifyCa), None) => too_weak("sslmode=verify-ca proves nothing without an sslrootcert"),
            (Some(PgSslMode::Require | PgSslMode::VerifyCa), Some(root)) => Ok((PgSslMode::VerifyCa, Some(root))),
            (Some(PgSslMode::VerifyFull), root) => Ok((PgSslMode::VerifyFull, root)),
            (mode, _) => Ok((mode.unwrap_or_default(), None)),
        }
    }
}
