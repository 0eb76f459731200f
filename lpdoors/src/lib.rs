//! The process that parses what comes from the network: LPD here, HTTP and IPP in `lpweb`.
//!
//! It has the listening sockets and no other rights. It reads no file of the service, and asks the
//! scheduler for everything, over the control socket.

mod connections;
mod lpd;

use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use liblp::door::{AdmitLocal, Listening, Setup};
use liblp::door_client::Scheduler;
use liblp::problem::describe;
use liblp::workers::{Pool, spawn};
use liblp::{Result, wire};
use lpweb::{Announcer, Origin};
use nix::sys::prctl;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::socket::{getsockopt, sockopt};
use socket2::Socket;

use self::connections::{Connection, Connections, Party};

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
    let all =
        [sockets(setup.lpd.sockets)?, sockets(setup.http.sockets)?, sockets(setup.local.sockets)?];
    wire::send(&channel, &start(setup, all))?;
    loop {
        std::thread::sleep(liblp::door::HEARTBEAT);
        (&channel).write_all(&[0])?;
    }
}

fn receive_descriptor(channel: &UnixStream) -> io::Result<OwnedFd> {
    let (_, mut descriptors) = lpos::receive_with_descriptors(channel.as_fd(), &mut [0])?;
    descriptors.pop().ok_or(io::ErrorKind::UnexpectedEof.into())
}

fn start(setup: Setup, [lpd, http, local]: [Vec<Socket>; 3]) -> Result<()> {
    let scheduler: &'static _ = Box::leak(Box::new(Scheduler::new("socket".into(), setup.key)));
    // A process that has lost a thread may serve nobody, and a new one starts at once.
    std::panic::set_hook(Box::new(|panic| {
        scheduler.log(None, format!("stopping on a bug: {panic}"));
        std::process::abort();
    }));
    if let Some(site) = setup.web.clone().filter(|site| site.is_announced && !http.is_empty()) {
        let mut announcer = Announcer::new(scheduler, site)?;
        repeat("announce", move || announcer.update())?;
    }
    for (sockets, limits) in [(http, &setup.http), (local, &setup.local)] {
        if !sockets.is_empty() {
            let server: &'static _ = Box::leak(Box::new(lpweb::Server::new(
                scheduler,
                setup.web.clone(),
                limits.timeout,
            )?));
            repeat("http-sweep", || server.sweep())?;
            accept(scheduler, ("HTTP", sockets), limits, |mut connection, origin| {
                server.serve(&mut connection, &origin);
                connection.close();
            })?;
        }
    }
    accept(scheduler, ("LPD", lpd), &setup.lpd, move |connection, origin| {
        if let Origin::Network(from) = origin {
            lpd::serve(scheduler, connection, from)
        }
    })
}

fn repeat(name: &'static str, mut step: impl FnMut() + Send + 'static) -> Result<()> {
    spawn(name, move || {
        loop {
            step();
            std::thread::sleep(SWEEP_INTERVAL);
        }
    })
}

fn accept_one(listener: &Socket) -> io::Result<(Socket, Party, Origin)> {
    let (stream, from) = listener.accept()?;
    if let Some(address) = from.as_socket().map(|from| from.ip().to_canonical()) {
        stream.set_tcp_nodelay(true)?;
        return Ok((stream, Party::Host(address), Origin::Network(address)));
    }
    let peer = getsockopt(&stream, sockopt::PeerCredentials)?;
    let user =
        AdmitLocal { uid: peer.uid(), gid: peer.gid(), groups: lpos::peer_groups(stream.as_fd()) };
    Ok((stream, Party::User(user.uid), Origin::Local(user)))
}

/// Gives each connection a thread.
fn accept(
    scheduler: &'static Scheduler,
    (protocol, sockets): (&'static str, Vec<Socket>),
    limits: &Listening,
    serve: impl Fn(Connection, Origin) + Copy + Send + 'static,
) -> Result<()> {
    let threads: &'static _ = Box::leak(Box::new(Pool::new(protocol)));
    let open = Connections::new(limits.timeout, limits.most_connections);
    sockets.into_iter().try_for_each(|listener| {
        let open = open.clone();
        let take_one = move || {
            let (stream, party, origin) = accept_one(&listener)?;
            let connection = Connection::new(stream, party, &open)?;
            threads.run(move || serve(connection, origin)).map_err(io::Error::other)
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
