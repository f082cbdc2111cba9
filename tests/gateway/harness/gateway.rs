//! A `botgate run` or `botgate proxy` process.

use std::{fs::File, process::ExitStatus};

use serde_json::{Value, json};
use tokio::{
    process::{Child, Command},
    time::timeout,
};

use super::{
    Config, Folder, PATIENCE,
    logs::{LogFile, has_fields},
    wait_for,
};

/// It is killed when dropped, and prints its logs if the test is failing.
pub struct Gateway {
    process: Child,
    pub folder: Folder,
    /// One for each run, the current one last.
    logs: Vec<LogFile>,
    address: String,
    http: reqwest::Client,
}

impl Gateway {
    /// Returns once the process listens. Its bots may still be connecting.
    pub async fn start(config: &Config) -> Self {
        let folder = Folder::new(config);
        let (process, log) = spawn(&folder, 0);
        let mut gateway = Self {
            process,
            folder,
            logs: vec![log],
            address: String::new(),
            http: reqwest::Client::builder().no_proxy().build().unwrap(),
        };
        gateway.learn_address().await;
        gateway
    }

    /// Starts a new process on the same store, after [`Self::kill`] or [`Self::stop`].
    pub async fn restart(&mut self) {
        assert!(self.process.try_wait().unwrap().is_some(), "it still runs");
        let (process, log) = spawn(&self.folder, self.logs.len());
        self.process = process;
        self.logs.push(log);
        self.learn_address().await;
    }

    async fn learn_address(&mut self) {
        let line = self.wait_for_log(json!({"message": "listening"})).await;
        self.address = line["address"].as_str().unwrap().to_owned();
    }

    /// Sends a signal by its name, such as `TERM` or `STOP`.
    pub async fn signal(&self, name: &str) {
        let id = self.process.id().expect("the process has ended");
        let kill = format!("kill -s {name} {id}");
        let status = Command::new("sh").args(["-c", &kill]).status().await;
        assert!(status.unwrap().success(), "{kill} failed");
    }

    /// Sets the size past which the process can write to no file: bytes, or `unlimited`.
    #[cfg(target_os = "linux")]
    pub async fn limit_file_size(&self, limit: &str) {
        self.limit("fsize", limit).await;
    }

    /// Sets the number of bytes past which an allocation ends the process.
    #[cfg(target_os = "linux")]
    pub async fn limit_memory(&self, bytes: usize) {
        self.limit("data", &bytes.to_string()).await;
    }

    #[cfg(target_os = "linux")]
    async fn limit(&self, resource: &str, limit: &str) {
        let id = self.process.id().expect("the process has ended");
        let arguments = [format!("--pid={id}"), format!("--{resource}={limit}:")];
        let status = Command::new("prlimit").args(arguments).status().await;
        assert!(status.expect("prlimit is in util-linux").success());
    }

    /// Ends the process as `kill -9` does.
    pub async fn kill(&mut self) {
        self.process.kill().await.unwrap();
    }

    /// Sends SIGTERM, and expects a clean exit.
    pub async fn stop(&mut self) {
        self.signal("TERM").await;
        assert_eq!(self.exit_status().await.code(), Some(0));
    }

    pub async fn exit_status(&mut self) -> ExitStatus {
        let status = timeout(PATIENCE, self.process.wait()).await;
        status.expect("the process did not end").unwrap()
    }

    /// The standard error of every run so far, at the most verbose level.
    pub fn log_text(&self) -> String {
        self.logs.iter().map(LogFile::text).collect()
    }

    /// The current run's lines that have every field of `wanted`.
    pub fn logs(&self, wanted: &Value) -> Vec<Value> {
        let mut lines = self.logs.last().unwrap().lines();
        lines.retain(|line| has_fields(line, wanted));
        lines
    }

    pub async fn wait_for_log(&self, wanted: Value) -> Value {
        let first = async || self.logs(&wanted).into_iter().next();
        wait_for(&format!("a log line with {wanted}"), first).await
    }

    /// The line that says why a conversation's first failed turn failed.
    pub async fn turn_failure(&self, conversation: &str) -> Value {
        self.wait_for_log(json!({"message": "turn failed", "conversation": conversation}))
            .await
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// The status and the body.
    pub async fn get(&self, path: &str) -> (u16, String) {
        let request = self.http.get(self.url(path)).timeout(PATIENCE);
        let response = request.send().await.unwrap();
        (response.status().as_u16(), response.text().await.unwrap())
    }

    pub async fn readiness(&self) -> (u16, Value) {
        let (status, body) = self.get("/readyz").await;
        (status, serde_json::from_str(&body).unwrap())
    }

    pub async fn wait_for_state(&self, bot: &str, state: &str) {
        let is_it = |entry: &Value| entry["id"] == bot && entry["state"] == state;
        let reached = async || self.bots().await.into_iter().find(is_it);
        wait_for(&format!("{bot} to be {state}"), reached).await;
    }

    pub async fn wait_until_online(&self) {
        for bot in self.bots().await {
            self.wait_for_state(bot["id"].as_str().unwrap(), "online")
                .await;
        }
    }

    async fn bots(&self) -> Vec<Value> {
        self.readiness().await.1["bots"].as_array().unwrap().clone()
    }

    /// The sum of a metric's series that have these labels, or `None` if there is none.
    pub async fn metric(&self, name: &str, labels: &[(&str, &str)]) -> Option<f64> {
        let (_, text) = self.get("/metrics").await;
        let values = text.lines().filter_map(|line| {
            let (series, value) = line.rsplit_once(' ')?;
            let mut parts = series.split(['{', ',', '}']);
            let named = parts.next() == Some(name);
            let has = |(key, value): &(&str, &str)| {
                let label = format!("{key}=\"{value}\"");
                parts.clone().any(|part| part == label)
            };
            (named && labels.iter().all(has)).then(|| value.parse::<f64>().unwrap())
        });
        values.reduce(|sum, value| sum + value)
    }

    pub async fn wait_for_metric(&self, name: &str, labels: &[(&str, &str)], value: u32) {
        let reached = async || {
            let found = self.metric(name, labels).await;
            found.filter(|found| *found == f64::from(value))
        };
        wait_for(&format!("{name} {labels:?} to be {value}"), reached).await;
    }
}

fn spawn(folder: &Folder, run: usize) -> (Child, LogFile) {
    let log = folder.path(&format!("run-{run}.log"));
    let mut command = folder.configured(&[folder.server, "--log-level", "trace"]);
    command.stderr(File::create(&log).unwrap());
    (command.spawn().unwrap(), LogFile(log))
}

impl Drop for Gateway {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The gateway's log:\n{}", self.log_text());
        }
    }
}
