//! A service with its LPD server running.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream, ToSocketAddrs};
use std::ops::Deref;
use std::time::Duration;

use socket2::{Domain, Socket, Type};

use crate::support::Service;

/// It admits 127.0.0.1, and has the raw printer `p`, whose device is the file `p.out`.
pub struct Server {
    service: Service,
    pub port: u16,
}

impl Server {
    pub fn start() -> Self {
        Self::start_with("")
    }

    pub fn start_with(settings: &str) -> Self {
        let service = Service::unstarted(settings);
        service.ok("lpsched --lpd 127.0.0.1:0; lpsystem 127.0.0.1");
        service.file_printer("p", "-m raw");
        let port = service.ok("lpsystem -A").trim().rsplit(':').next().unwrap().parse().unwrap();
        Self { service, port }
    }

    pub fn uri(&self, queue: &str) -> String {
        format!("lpd://127.0.0.1:{}/{queue}", self.port)
    }

    /// What `p` has printed, once the queue is empty.
    pub fn printed(&self) -> String {
        self.await_idle();
        self.read("p.out")
    }
}

impl Deref for Server {
    type Target = Service;

    fn deref(&self) -> &Service {
        &self.service
    }
}

/// An LPD client that sends just what the test says.
pub struct Wire(pub TcpStream);

impl Wire {
    pub fn to(address: impl ToSocketAddrs) -> Self {
        Self::over(TcpStream::connect(address).unwrap())
    }

    fn over(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(stream)
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.0.write_all(bytes.as_ref()).unwrap();
        self
    }

    #[track_caller]
    pub fn agreed(&mut self) -> &mut Self {
        let mut answer = [9];
        self.0.read_exact(&mut answer).unwrap();
        assert_eq!(answer, [0], "{}", self.rest());
        self
    }

    /// Returns the reason.
    #[track_caller]
    pub fn refused(&mut self) -> String {
        self.rest().strip_prefix('\x01').expect("a refusal").into()
    }

    /// All that the server says until it hangs up, or resets the connection.
    pub fn rest(&mut self) -> String {
        let mut rest = Vec::new();
        let _ = self.0.read_to_end(&mut rest);
        String::from_utf8_lossy(&rest).into_owned()
    }

    pub fn hang_up(&mut self) -> String {
        self.0.shutdown(Shutdown::Write).unwrap();
        self.rest()
    }

    /// Leaves the last answer unread.
    #[track_caller]
    pub fn file(&mut self, label: &str, content: impl AsRef<[u8]>) -> &mut Self {
        let (code, content) = (if label.starts_with("cf") { 2 } else { 3 }, content.as_ref());
        self.send(format!("{}{} {label}\n", char::from(code), content.len())).agreed();
        self.send([content, b"\0"].concat())
    }

    /// A whole job of one file, with these lines at the start of its control file.
    #[track_caller]
    pub fn job(&mut self, number: u32, lines: impl AsRef<[u8]>, data: &str) -> &mut Self {
        let label = format!("dfA{number:03}sun");
        let control = [lines.as_ref(), b"\nf", label.as_bytes(), b"\n"].concat();
        self.file(&format!("cfA{number:03}sun"), control).agreed().file(&label, data)
    }
}

impl Server {
    /// A connection from another address of the loopback network.
    pub fn wire_from(&self, last_byte: u8) -> Wire {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from(([127, 0, 0, last_byte], 0)).into()).unwrap();
        socket.connect(&SocketAddr::from(([127, 0, 0, 1], self.port)).into()).unwrap();
        Wire::over(socket.into())
    }

    pub fn wire(&self) -> Wire {
        self.wire_from(1)
    }

    /// A connection on which `p` has agreed to receive.
    #[track_caller]
    pub fn receiving(&self) -> Wire {
        let mut wire = self.wire();
        wire.send("\x02p\n").agreed();
        wire
    }
}
