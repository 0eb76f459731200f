//! Starts the doors' process, and starts it again whenever it ends.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use liblp::door::{self, Listening};
use liblp::problem::describe;
use liblp::workers::spawn;
use liblp::{Problem, Result, wire};

use super::sockets::addresses_of;
use crate::child::common_environment;
use crate::doors::{Doors, Kind};
use crate::launcher::{Child, Exit, Task, descriptors};

const START_PATIENCE: Duration = Duration::from_secs(30);
const LONGEST_SILENCE: Duration = Duration::from_secs(20);
const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// A process that has lived this long starts the pauses afresh.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

fn in_words(exit: Exit) -> String {
    match exit {
        Exit::Code(code) => format!("exit code {code}"),
        Exit::Signal(signal) => format!("signal {signal}"),
        Exit::NotStarted(why) => why,
    }
}

/// Says how it ended. One that has fallen silent is killed, as its `Child` is dropped.
fn await_end((child, mut channel): (Child, UnixStream)) -> String {
    loop {
        match channel
            .set_read_timeout(Some(LONGEST_SILENCE))
            .and_then(|()| channel.read(&mut [0; 64]))
        {
            Ok(1..) => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                return format!("silent for {} seconds", LONGEST_SILENCE.as_secs());
            }
            _ => return in_words(child.exit()),
        }
    }
}

impl Doors {
    /// Returns once they take clients. It comes before the queue starts, so that the page misses no
    /// event.
    pub fn start(&'static self) -> Result<()> {
        let sockets = &self.sockets;
        if self.addresses().web.is_some() || sockets.local.is_some() {
            self.service.with(|state| _ = state.activity());
        }
        let has_ports = !sockets.http.is_empty() || !sockets.lpd.is_empty();
        let kinds = [(Kind::Network, has_ports), (Kind::Local, sockets.local.is_some())];
        for (kind, _) in kinds.into_iter().filter(|(_, is_wanted)| *is_wanted) {
            let child = self.launch(kind)?;
            spawn("doors", move || self.supervise(kind, child))?;
        }
        for (protocol, sockets) in [("HTTP", &sockets.http), ("LPD", &sockets.lpd)] {
            for address in addresses_of(sockets) {
                tracing::info!("listening for {protocol} on {address}");
            }
        }
        Ok(())
    }

    fn supervise(&self, kind: Kind, first: (Child, UnixStream)) {
        let (mut launched, mut pause) = (Ok(first), FIRST_PAUSE);
        loop {
            let started = Instant::now();
            let ended = launched.map(await_end);
            if self.service.state().queue().is_closed() {
                return;
            }
            match ended {
                Ok(how) => {
                    tracing::error!("the network doors have ended ({how}), and are started again")
                }
                Err(problem) => tracing::error!("{problem}"),
            }
            pause = if started.elapsed() > LONGEST_PAUSE {
                FIRST_PAUSE
            } else {
                LONGEST_PAUSE.min(pause * 2)
            };
            std::thread::sleep(pause);
            launched = self.launch(kind);
        }
    }

    fn launch(&self, kind: Kind) -> Result<(Child, UnixStream)> {
        let failure = |why: String| {
            Problem::new(
                format!(
                    "The network doors can't start as {}: {why}.",
                    self.account.login.display()
                ),
                "Let every user run sysvlp, and see that /proc is mounted.",
            )
        };
        let start = || -> io::Result<_> {
            let ((ours, theirs), null) =
                (UnixStream::pair()?, File::options().write(true).open("/dev/null")?);
            let (launcher, account) = (self.service.launcher, self.account.clone());
            let task = Task::Doors { environment: common_environment(launcher, &account), account };
            Ok((launcher.launch(task, &[theirs.as_fd(), null.as_fd(), null.as_fd()])?, ours))
        };
        let (child, channel) = start().map_err(|error| failure(describe(&error)))?;
        match self.hand_over(kind, &channel) {
            Ok(answer) => answer.map(|()| (child, channel)),
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::BrokenPipe
                        | io::ErrorKind::ConnectionReset
                        | io::ErrorKind::UnexpectedEof
                ) =>
            {
                Err(failure(in_words(child.exit())))
            }
            Err(error) => Err(failure(describe(&error))),
        }
    }

    fn hand_over(&self, kind: Kind, channel: &UnixStream) -> io::Result<Result<()>> {
        let (settings, sockets) = (&self.service.settings, &self.sockets);
        let listening = |sockets, timeout: u32, most_connections| Listening {
            sockets,
            timeout: Duration::from_secs(timeout.into()),
            most_connections,
        };
        let (lpd, http, local) = match kind {
            Kind::Network => (&sockets.lpd[..], &sockets.http[..], None),
            Kind::Local => (&[][..], &[][..], sockets.local.as_ref()),
        };
        let for_http =
            |count| listening(count, settings.http.timeout.get(), settings.http.connections.get());
        let setup = door::Setup {
            key: self.keys[kind as usize].clone(),
            lpd: listening(lpd.len(), settings.lpd.timeout.get(), settings.lpd.connections.get()),
            http: for_http(http.len()),
            web: self.addresses().web.clone(),
            local: for_http(local.iter().len()),
        };
        channel.set_read_timeout(Some(START_PATIENCE))?;
        wire::send(channel, &setup)?;
        // The doors' account need not be able to reach it by its path.
        let directory = File::open(self.service.paths.socket().with_file_name(""))?;
        let listeners = lpd.iter().chain(http).map(AsFd::as_fd).chain(local.map(AsFd::as_fd));
        for descriptor in [directory.as_fd()].into_iter().chain(listeners) {
            descriptors::send(channel, &[0], &[descriptor])?;
        }
        wire::receive(channel, 1 << 16)
    }
}
