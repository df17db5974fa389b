//! An S3 server on loopback: moto, from `pip install 'moto[server]'`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::{env, thread};

pub const BUCKET: &str = "siltstone";

/// It stops when this is dropped or the process ends, however that happens.
pub struct Moto {
    pub address: SocketAddr,
    shell: Child,
}

impl Moto {
    /// Starts a server with one empty bucket.
    pub fn start() -> Self {
        let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
        let candidates = match env::var_os("MOTO_SERVER") {
            Some(path) => vec![PathBuf::from(path)],
            None => folders.iter().map(|folder| folder.join("moto_server")).collect(),
        };
        let program = candidates.into_iter().find(|path| path.is_file()).expect(
            "these tests need moto_server on PATH, or its path in MOTO_SERVER: \
             pip install 'moto[server]'",
        );
        // The shell's input closes when we go, even if we are killed.
        let mut shell = Command::new("sh")
            .args(["-c", r#""$0" -H 127.0.0.1 -p 0 & exec 2>&-; read -r _; kill $!"#])
            .arg(program)
            .env("AWS_EC2_METADATA_DISABLED", "true")
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(shell.stderr.take().unwrap()).lines().map_while(Result::ok);
        let mut said = String::new();
        let address = lines.find_map(|line| {
            said += &line;
            line.split_once("Running on http://")?.1.trim().parse().ok()
        });
        let address = address.unwrap_or_else(|| panic!("moto_server did not start: {said}"));
        thread::spawn(move || lines.for_each(drop));

        let moto = Self { address, shell };
        moto.create_bucket(BUCKET);
        moto
    }

    pub fn create_bucket(&self, name: &str) {
        let mut stream = TcpStream::connect(self.address).unwrap();
        let head = format!("Host: {}\r\nContent-Length: 0\r\nConnection: close", self.address);
        write!(stream, "PUT /{name} HTTP/1.1\r\n{head}\r\n\r\n").unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.starts_with("HTTP/1.1 200"), "{reply}");
    }

    /// What a client of this server is to be given.
    pub fn variables(&self) -> Vec<(&'static str, String)> {
        vec![
            ("AWS_ENDPOINT_URL", format!("http://{}", self.address)),
            ("AWS_ACCESS_KEY_ID", "testing".to_owned()),
            ("AWS_SECRET_ACCESS_KEY", "testing".to_owned()),
        ]
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        // Waiting closes its input first.
        let _ = self.shell.wait();
    }
}
