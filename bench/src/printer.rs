//! Port-9100 printers that discard what they get, and a client that speaks LPD.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use nix::sys::sendfile::sendfile;

/// Ports on loopback that count what they are sent.
pub struct Printers {
    pub ports: Vec<u16>,
    /// For each job, its size and when its last byte came.
    jobs: Receiver<(u64, Instant)>,
}

impl Printers {
    pub fn start(count: usize) -> Self {
        let (sender, jobs) = mpsc::channel();
        let start = |_| {
            let (listener, sender) = (TcpListener::bind("127.0.0.1:0").unwrap(), sender.clone());
            let port = listener.local_addr().unwrap().port();
            std::thread::spawn(move || {
                let mut block = vec![0; 1 << 20];
                for mut stream in listener.incoming().flatten() {
                    let mut job = (0, Instant::now());
                    while let Ok(length @ 1..) = stream.read(&mut block) {
                        job = (job.0 + length as u64, Instant::now());
                    }
                    if job.0 > 0 && sender.send(job).is_err() {
                        return;
                    }
                }
            });
            port
        };
        Self { ports: (0..count).map(start).collect(), jobs }
    }

    /// Sends a file to the first printer in the quickest way there is.
    pub fn send_file(&self, path: &Path) {
        let stream = TcpStream::connect(("127.0.0.1", self.ports[0])).unwrap();
        let file = File::open(path).unwrap();
        while sendfile(&stream, &file, None, 4 << 20).unwrap() > 0 {}
    }

    pub fn next_job_and_size(&self, patience: Duration) -> Option<(u64, Instant)> {
        self.jobs.recv_timeout(patience).ok()
    }

    /// When the last byte of the next job came, unless that takes longer than `patience`.
    pub fn next_job(&self, least_size: u64, patience: Duration) -> Option<Instant> {
        let (size, ended) = self.next_job_and_size(patience)?;
        assert!(size >= least_size, "a job of {least_size} bytes arrived as {size}");
        Some(ended)
    }
}

/// Sends one job of 1 KiB, as RFC 1179 has it.
pub fn send_by_lpd(port: u16, queue: &str, number: usize) {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_nodelay(true).unwrap();
    let name = format!("A{:03}client{}", number % 1000, number / 1000);
    let control = format!("Hclient{}\nProot\nldf{name}\nNjob\n", number / 1000);
    for step in [
        format!("\x02{queue}\n"),
        format!("\x02{} cf{name}\n", control.len()),
        format!("{control}\0"),
        format!("\x031024 df{name}\n"),
        format!("{}\0", "x".repeat(1024)),
    ] {
        let mut answer = [1];
        stream.write_all(step.as_bytes()).and_then(|()| stream.read_exact(&mut answer)).unwrap();
        assert_eq!(answer, [0], "job {number} was refused");
    }
}
