//! The process that parses what comes from the network: LPD here, HTTP and IPP in `lpweb`.
//!
//! It has the listening sockets and no other rights. It reads no file of the service, and asks the
//! scheduler for everything, over the control socket.

mod connections;
mod lpd;

use std::io::{self, Write};
use std::net::{IpAddr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use liblp::door::{Listening, Setup};
use liblp::door_client::Scheduler;
use liblp::problem::describe;
use liblp::workers::{Pool, spawn};
use liblp::{Result, wire};
use nix::sys::prctl;
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use self::connections::{Connection, Connections};

const SWEEP_INTERVAL: Duration = Duration::from_secs(2);

/// Takes its [`Setup`] from standard input, and serves until the scheduler ends it.
pub fn run() -> u8 {
    let Err(error) = serve();
    eprintln!("{}: {}. Only lpsched starts this program.", liblp::door::PROGRAM, describe(&error));
    1
}

fn serve() -> io::Result<std::convert::Infallible> {
    // Before any secret is here: not even its own account may trace it.
    prctl::set_dumpable(false)?;
    prctl::set_name(c"lp-doors")?;
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most, most)?;

    let channel = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    channel.local_addr()?;
    let setup: Setup = wire::receive(&channel, 2 * wire::MAX_CALL_SIZE)?;
    nix::unistd::fchdir(receive_descriptor(&channel)?)?;
    let sockets = |count| {
        (0..count).map(|_| receive_descriptor(&channel).map(Into::into)).collect::<io::Result<_>>()
    };
    let (lpd, http) = (sockets(setup.lpd.sockets)?, sockets(setup.http.sockets)?);
    wire::send(&channel, &start(setup, lpd, http))?;
    loop {
        std::thread::sleep(liblp::door::HEARTBEAT);
        (&channel).write_all(&[0])?;
    }
}

fn receive_descriptor(channel: &UnixStream) -> io::Result<OwnedFd> {
    let (_, mut descriptors) = lpos::receive_with_descriptors(channel.as_fd(), &mut [0])?;
    descriptors.pop().ok_or(io::ErrorKind::UnexpectedEof.into())
}

fn start(setup: Setup, lpd: Vec<TcpListener>, http: Vec<TcpListener>) -> Result<()> {
    let scheduler: &'static _ = Box::leak(Box::new(Scheduler::new("socket".into(), setup.key)));
    // A process that has lost a thread may serve nobody, and a new one starts at once.
    std::panic::set_hook(Box::new(|panic| {
        scheduler.log(None, format!("stopping on a bug: {panic}"));
        std::process::abort();
    }));
    if let Some(site) = setup.web {
        let server = lpweb::Server::new(
            scheduler,
            site,
            setup.http.timeout,
            (setup.highest_sender_number, setup.ids_used),
        )?;
        let server: &'static _ = Box::leak(Box::new(server));
        spawn("http-sweep", || {
            loop {
                std::thread::sleep(SWEEP_INTERVAL);
                server.sweep();
            }
        })?;
        accept(scheduler, ("HTTP", http), &setup.http, |mut connection, from| {
            server.serve(&mut connection, from);
            connection.close();
        })?;
    }
    accept(scheduler, ("LPD", lpd), &setup.lpd, move |connection, from| {
        lpd::serve(scheduler, connection, from)
    })
}

/// Gives each connection a thread.
fn accept(
    scheduler: &'static Scheduler,
    (protocol, sockets): (&'static str, Vec<TcpListener>),
    limits: &Listening,
    serve: impl Fn(Connection, IpAddr) + Copy + Send + 'static,
) -> Result<()> {
    let threads: &'static _ = Box::leak(Box::new(Pool::new(protocol)));
    let open = Connections::new(limits.timeout, limits.most_connections);
    sockets.into_iter().try_for_each(|listener| {
        let open = open.clone();
        let take_one = move || {
            let (stream, from) = listener.accept()?;
            let address = from.ip().to_canonical();
            let connection = Connection::new(stream, address, &open)?;
            threads.run(move || serve(connection, address)).map_err(io::Error::other)
        };
        spawn("listen", move || {
            loop {
                if let Err(error) = take_one() {
                    scheduler.log(
                        None,
                        format!("can't take an {protocol} connection: {}", describe(&error)),
                    );
                    // Out of descriptors or threads; trying again at once would spin.
                    std::thread::sleep(Duration::from_millis(100));
                }
            }
        })
    })
}
