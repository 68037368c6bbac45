//! What this process has done, for Prometheus.

use std::sync::LazyLock;

use prometheus::core::Collector;
use prometheus::{Histogram, HistogramOpts, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, TextEncoder};

use crate::failure::{Failure, Result};

/// The upper bounds of the buckets, in seconds.
const BOUNDS: [f64; 14] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3600.0];

pub(crate) static METRICS: LazyLock<Metrics> =
    LazyLock::new(|| Metrics::new().expect("the names below are valid and distinct"));

pub(crate) struct Metrics {
    registry: Registry,
    pub submitted: IntCounterVec,
    pub ended: IntCounterVec,
    pub webhooks: IntCounterVec,
    pub attempts: IntCounterVec,
    pub results: IntCounterVec,
    pub wait_seconds: Histogram,
    pub solve_seconds: Histogram,
    pub requests: IntCounterVec,
    pub request_seconds: Histogram,
    pub memory_reserved: IntGauge,
    // These are looked up for each scrape, and not counted along the way.
    pub memory_budget: IntGauge,
    pub streams: IntGauge,
    pub database_up: IntGauge,
}

impl Metrics {
    fn new() -> prometheus::Result<Self> {
        fn register<M: Collector + Clone + 'static>(registry: &Registry, metric: M) -> prometheus::Result<M> {
            registry.register(Box::new(metric.clone())).map(|()| metric)
        }
        let registry = Registry::new();
        let named = |name: &str, help: &str| Opts::new(name, help).namespace("pursuit");
        let counter = |name, labels: &[&str], help| register(&registry, IntCounterVec::new(named(name, help), labels)?);
        let gauge = |name, help| register(&registry, IntGauge::with_opts(named(name, help))?);
        let histogram = |name, help| {
            register(&registry, Histogram::with_opts(HistogramOpts::from(named(name, help)).buckets(BOUNDS.into()))?)
        };
        let metrics = Self {
            submitted: counter("jobs_submitted_total", &["owner"], "Jobs that were accepted.")?,
            ended: counter("jobs_ended_total", &["owner", "state", "status"], "Jobs that ended, run or not.")?,
            webhooks: counter("webhooks_total", &["outcome"], "Attempts to deliver a webhook.")?,
            attempts: counter("attempts_total", &["state"], "Attempts, by the state that they left their job in.")?,
            results: counter("results_total", &["status"], "Results, by why the solver stopped.")?,
            wait_seconds: histogram("wait_seconds", "Time from a job's submission to its first attempt.")?,
            solve_seconds: histogram("solve_seconds", "Time that an attempt took, with loading and storing.")?,
            requests: counter("requests_total", &["status"], "Requests, by the status of their reply.")?,
            request_seconds: histogram("request_seconds", "Time until a reply began.")?,
            memory_reserved: gauge("memory_reserved_bytes", "The estimated peaks of the running jobs.")?,
            memory_budget: gauge("memory_budget_bytes", "The memory that running jobs share.")?,
            streams: gauge("streams", "Open event streams and downloads.")?,
            database_up: gauge("database_up", "Whether the database answered this scrape.")?,
            registry,
        };
        // A rate needs its series to start from zero.
        for state in ["queued", "completed", "failed", "cancelled"] {
            metrics.attempts.with_label_values(&[state]);
        }
        Ok(metrics)
    }

    /// Prometheus's text format. `depth` is the number of jobs in each state that is not final, if it is known.
    pub fn render<'a>(&self, depth: impl IntoIterator<Item = (&'a str, i64)>) -> Result<String> {
        let render = || {
            let jobs = IntGaugeVec::new(Opts::new("pursuit_jobs", "Jobs that have not ended."), &["state"])?;
            depth.into_iter().for_each(|(state, count)| jobs.with_label_values(&[state]).set(count));
            let mut families = self.registry.gather();
            families.extend(jobs.collect().into_iter().filter(|family| !family.get_metric().is_empty()));
            TextEncoder::new().encode_to_string(&families)
        };
        render().map_err(Failure::internal)
    }
}
