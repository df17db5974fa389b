//! A store, and servers of it.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::http::{Connection, PATIENCE, Reply, head};

pub const TOKEN: &str = "correct-horse-battery";

const NOTES: &str = r#"{"id":"a","body":"Ripe tomatoes","label":["red","food"],"at":10}
{"id":"b","body":"Tomato soup with basil","label":"food","at":20}
{"id":"c","body":"A red bicycle","label":"red","at":30}
"#;

/// A folder to run the command in. In a command's line, `STORE` stands for the store.
pub struct Site {
    folder: tempfile::TempDir,
    pub store: String,
    pub environment: Vec<(String, String)>,
    /// Shell commands, such as `ulimit`, that are run in each command's process before it starts.
    pub prelude: Option<&'static str>,
}

impl Site {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { folder, store: "s".into(), environment: Vec::new(), prelude: None }
    }

    pub fn with_notes() -> Self {
        Self::new().index(NOTES, "--tag label --shard-by at")
    }

    pub fn index(self, documents: &str, flags: &str) -> Self {
        self.write("input.jsonl", documents);
        self.run(&format!("index STORE input.jsonl {flags}"));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: &str) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn set(&mut self, variable: &str, value: &str) {
        self.environment.push((variable.into(), value.into()));
    }

    fn command(&self, line: &str) -> Command {
        let program = env!("CARGO_BIN_EXE_siltstone");
        let mut command = Command::new(if self.prelude.is_some() { "sh" } else { program });
        if let Some(prelude) = self.prelude {
            command.args(["-c", &format!("{prelude} && exec \"$0\" \"$@\""), program]);
        }
        for (name, _) in std::env::vars_os() {
            if ["SILTSTONE_", "AWS_"].iter().any(|it| name.to_string_lossy().starts_with(it)) {
                command.env_remove(name);
            }
        }
        command.args(line.replace("STORE", &self.store).split_whitespace());
        command.envs(self.environment.clone()).current_dir(&self.folder).stdin(Stdio::null());
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Checks that a command ends at once, as a server does that must not start.
    #[track_caller]
    pub fn refuses(&self, line: &str, code: i32, cause: &str) {
        let mut command = self.command(line);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        if !first_line(&mut child).is_empty() {
            child.kill().unwrap();
        }
        let output = child.wait_with_output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{message}");
        assert!(message.contains(cause), "{message}");
    }

    #[track_caller]
    pub fn serve(&self, flags: &str) -> Server {
        let mut command = self.command(&format!("serve STORE --listen 127.0.0.1:0 {flags}"));
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let line = first_line(&mut child);
        let address = line.trim().strip_prefix("listening on http://").expect("a server starts");
        let token = self.environment.iter().find(|it| it.0 == "SILTSTONE_TOKEN");
        Server { address: address.parse().unwrap(), child, token: token.map(|it| it.1.clone()) }
    }

    /// A server that divides its searches among these.
    #[track_caller]
    pub fn coordinate(&self, replicas: &[Server], flags: &str) -> Server {
        let urls: String = replicas.iter().map(|it| format!(" http://{}", it.address)).collect();
        self.serve(&format!("{flags} --replica{urls}"))
    }
}

fn first_line(child: &mut Child) -> String {
    let mut line = String::new();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
    line
}

pub struct Server {
    pub address: SocketAddr,
    pub child: Child,
    pub token: Option<String>,
}

impl Server {
    /// Sends a request's headers, for a body of this length.
    pub fn begin(&self, line: &str, length: usize) -> Connection {
        let mut headers =
            vec![format!("Host: {}", self.address), format!("Content-Length: {length}")];
        headers.extend(self.token.iter().map(|token| format!("Authorization: Bearer {token}")));
        Connection::open(self.address).send(&head(line, &headers))
    }

    #[track_caller]
    pub fn send(&self, line: &str, body: &str) -> Reply {
        self.begin(line, body.len()).send(body).reply()
    }

    #[track_caller]
    pub fn ask(&self, line: &str) -> Reply {
        self.send(line, "")
    }

    #[track_caller]
    pub fn search(&self, search: &Value) -> Reply {
        self.send("POST /v1/search", &search.to_string())
    }

    /// The ids that a query finds, in order and joined by spaces.
    #[track_caller]
    pub fn hits(&self, query: &str) -> String {
        let page = self.search(&serde_json::json!({"query": query})).json();
        let ids = page["hits"].as_array().unwrap().iter().map(|hit| hit["id"].as_str().unwrap());
        ids.collect::<Vec<_>>().join(" ")
    }

    /// The sum of the series whose names start so, after `siltstone_`.
    #[track_caller]
    pub fn metric(&self, start: &str) -> u64 {
        let (text, start) = (self.ask("GET /metrics").ok(), format!("siltstone_{start}"));
        let series = text.lines().filter(|line| line.starts_with(&start));
        series.map(|line| line.rsplit_once(' ').unwrap().1.parse::<u64>().unwrap()).sum()
    }

    #[track_caller]
    pub fn await_in_progress(&self, lane: &str, count: u64) {
        eventually(|| self.metric(&format!("requests_in_progress{{lane=\"{lane}\"}}")) == count);
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
        self.child.wait().unwrap();
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let line = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it never came to hold");
        sleep(Duration::from_millis(5));
    }
}
