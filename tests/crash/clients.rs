//! Those who submit jobs and change the configuration while the blows fall.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::sync::atomic::{AtomicU64, Ordering};

use lpsystem::ipp::message::{NAME, URI, Writer};

use crate::Random;
use crate::support::Service;

/// Two raw printers, one with an interface script, and an AIX queue with a backend.
pub const QUEUES: [&str; 4] = ["raw", "cheques", "script", "aix"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Door {
    LpFile,
    LpPipe,
    Enq,
    Lpd,
    Ipp,
}

impl Door {
    pub const ALL: [Self; 5] = [Self::LpFile, Self::LpPipe, Self::Enq, Self::Lpd, Self::Ipp];
}

#[derive(Debug)]
pub struct Job {
    /// Unique; it is the job's title, and its first line.
    pub tag: String,
    pub door: Door,
    pub queue: usize,
    pub data: Vec<u8>,
    /// Two readings of a counter that all clients share.
    pub started: u64,
    pub acknowledged: Option<u64>,
}

pub struct Clients<'a> {
    pub service: &'a Service,
    pub lpd_port: u16,
    pub http_port: u16,
    pub seed: u64,
    pub clock: AtomicU64,
}

impl Clients<'_> {
    fn tick(&self) -> u64 {
        self.clock.fetch_add(1, Ordering::SeqCst)
    }

    pub fn submit_jobs(&self, door: Door, mut random: Random) -> Vec<Job> {
        let submit = |number| {
            let (tag, queue) = (
                format!("{door:?}.{}.{number}", self.seed),
                random.below(QUEUES.len() as u64) as usize,
            );
            // Some are too large for the journal, and some for one block of the control socket.
            let most_lines = if random.below(8) == 0 { 40_000 } else { 100 };
            let lines = 1 + random.below(most_lines);
            self.submit(tag, door, queue, lines, "")
        };
        (0..6).map(submit).collect()
    }

    /// `flags` are for `lp`.
    pub fn submit(&self, tag: String, door: Door, queue: usize, lines: u64, flags: &str) -> Job {
        let data: Vec<_> = (0..lines).flat_map(|it| format!("{tag} {it}\n").into_bytes()).collect();
        let (started, name) = (self.tick(), QUEUES[queue]);
        let lp = format!("lp -d {name} -t {tag} {flags}");
        let is_acknowledged = match door {
            Door::LpFile => self.pipe(&format!("cat >job; {lp} job"), &data),
            Door::LpPipe => self.pipe(&format!("exec {lp}"), &data),
            Door::Enq => self.pipe(&format!("exec enq -P {name} -T {tag}"), &data),
            Door::Lpd => self.send_by_lpd(name, &tag, &data).is_ok(),
            Door::Ipp => self.send_by_ipp(name, &tag, &data).unwrap_or(false),
        };
        Job { tag, door, queue, data, started, acknowledged: is_acknowledged.then(|| self.tick()) }
    }

    fn pipe(&self, command: &str, data: &[u8]) -> bool {
        let mut child = self
            .service
            .shell(command)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let _ = child.stdin.take().unwrap().write_all(data);
        child.wait().unwrap().success()
    }

    fn send_by_lpd(&self, queue: &str, tag: &str, data: &[u8]) -> io::Result<()> {
        let mut stream = TcpStream::connect(("127.0.0.1", self.lpd_port))?;
        let control = format!("Hclient\nPann\nJ{tag}\nldfA001client\n");
        for step in [
            format!("\x02{queue}\n").into_bytes(),
            format!("\x02{} cfA001client\n", control.len()).into_bytes(),
            format!("{control}\0").into_bytes(),
            format!("\x03{} dfA001client\n", data.len()).into_bytes(),
            [data, b"\0"].concat(),
        ] {
            let mut answer = [1];
            stream.write_all(&step).and_then(|()| stream.read_exact(&mut answer))?;
            if answer != [0] {
                return Err(io::ErrorKind::ConnectionRefused.into());
            }
        }
        Ok(())
    }

    fn send_by_ipp(&self, queue: &str, tag: &str, data: &[u8]) -> io::Result<bool> {
        const PRINT_JOB: u16 = 2;
        let mut message = Writer::new(PRINT_JOB);
        message.text(URI, "printer-uri", &format!("ipp://localhost/printers/{queue}"));
        message.text(NAME, "job-name", tag);
        let body = [&message.finish(), data].concat();
        let head = format!(
            "POST /printers/{queue} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\
             Content-Type: application/ipp\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        let (mut stream, mut answer) =
            (TcpStream::connect(("127.0.0.1", self.http_port))?, Vec::new());
        stream.write_all(&[head.as_bytes(), &body].concat())?;
        stream.read_to_end(&mut answer)?;
        Ok(answer.windows(6).any(|word| word == b"job-id"))
    }

    /// Each change writes its version into five files of the printer `edited`. Returns the last
    /// version that was acknowledged, if any was.
    pub fn change_configuration(&self, versions: std::ops::Range<u64>) -> Option<u64> {
        let succeeds = |version: &u64| {
            self.tick();
            self.service.run(&configuration_change(*version)).status == 0
        };
        versions.filter(succeeds).last()
    }
}

pub fn configuration_change(version: u64) -> String {
    format!(
        "echo 'echo v{version}' >version; lpadmin -p edited -v /dev/null -i version -D v{version} -o mark=v{version} \
         -u deny:all -u allow:v{version} -A 'echo v{version}'"
    )
}
