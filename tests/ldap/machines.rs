//! Print servers and clients that use a directory.

use std::net::SocketAddr;
use std::ops::Deref;

use socket2::{Domain, Socket, Type};

use crate::slapd::{Slapd, machine};
use crate::support::Service;

/// A port that stays ours while its server is stopped. Servers can bind it beside the socket that
/// holds it, since that one never listens.
pub fn own_port() -> u16 {
    let holder = Box::leak(Box::new(Socket::new(Domain::IPV4, Type::STREAM, None).unwrap()));
    holder.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    holder.set_reuse_address(true).unwrap();
    holder.local_addr().unwrap().as_socket().unwrap().port()
}

pub struct PrintServer {
    service: Service,
    /// Of its LPD port.
    pub address: String,
}

impl Deref for PrintServer {
    type Target = Service;

    fn deref(&self) -> &Service {
        &self.service
    }
}

impl PrintServer {
    /// `settings` go under `[directory]`.
    pub fn unstarted(replicas: &[&Slapd], port: u16, settings: &str) -> Self {
        let address = format!("127.0.0.1:{port}");
        let service =
            machine(replicas, &format!("[lpd]\nlisten = ['{address}']\n[directory]\n{settings}"));
        service.write("root/etc/hosts.lpd", "127.0.0.1\n");
        Self { service, address }
    }

    pub fn start(replicas: &[&Slapd], settings: &str) -> Self {
        let server = Self::unstarted(replicas, own_port(), settings);
        server.ok("lpsched");
        server
    }

    /// Two that serve the queue `laser`, in the order in which clients try them.
    pub fn pair(replicas: &[&Slapd]) -> [Self; 2] {
        let mut pair = [(); 2].map(|()| Self::start(replicas, ""));
        pair.sort_by(|a, b| a.address.cmp(&b.address));
        pair.iter().for_each(|server| server.publish(replicas, "laser", ""));
        pair
    }

    /// Adds a printer that writes to `NAME.out`, and waits until every replica shows it.
    pub fn publish(&self, replicas: &[&Slapd], name: &str, flags: &str) {
        self.file_printer(name, &format!("-m raw -o publish=yes {flags}"));
        for replica in replicas {
            replica
                .await_entry(&format!("cn={name}"), &format!("uri=lpd://{}/{name}<", self.address));
            // Clients need the server's own entry too, which may arrive later.
            self.await_offer(replica, name, "sysvlpEnabled: ");
        }
    }

    /// Waits until its own entry for a printer holds this line.
    #[track_caller]
    pub fn await_offer(&self, slapd: &Slapd, name: &str, wanted: &str) -> String {
        slapd.await_entry(&format!("'(&(printer-name={name})(cn={}))'", self.address), wanted)
    }
}

pub fn client(replicas: &[&Slapd], settings: &str) -> Service {
    let client = machine(replicas, settings);
    client.ok("lpsched");
    client
}
