//! Port-9100 printers that misbehave, and keep what they are sent.

use std::io::Read;
use std::net::{SocketAddr, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, Type};

use crate::Random;

#[derive(Default)]
struct Shared {
    /// The bytes of each connection, in order.
    arrivals: Mutex<Vec<Vec<u8>>>,
    /// Decides the mishaps; without it the printer is well.
    mood: Mutex<Option<Random>>,
    is_busy: AtomicBool,
    is_gone: AtomicBool,
}

pub struct Printer {
    pub port: u16,
    shared: Arc<Shared>,
}

fn bound(port: u16) -> Socket {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.set_reuse_port(true).unwrap();
    socket.bind(&SocketAddr::from(([127, 0, 0, 1], port)).into()).unwrap();
    socket
}

impl Printer {
    pub fn start() -> Self {
        // This one never listens. It keeps the port ours while the printer is away.
        let keeper = bound(0);
        let (port, shared) =
            (keeper.local_addr().unwrap().as_socket().unwrap().port(), Arc::<Shared>::default());
        let own = shared.clone();
        std::thread::spawn(move || {
            let _keeper = keeper;
            while !own.is_gone.load(Ordering::SeqCst) {
                own.serve_until_it_vanishes(bound(port));
                std::thread::sleep(Duration::from_millis(20));
            }
        });
        Self { port, shared }
    }

    pub fn set_mood(&self, mood: Option<Random>) {
        *self.shared.mood.lock().unwrap() = mood;
    }

    pub fn take_arrivals(&self) -> Vec<Vec<u8>> {
        crate::support::wait_until("an idle printer", || {
            !self.shared.is_busy.load(Ordering::SeqCst)
        });
        std::mem::take(&mut self.shared.arrivals.lock().unwrap())
    }
}

impl Drop for Printer {
    fn drop(&mut self) {
        self.shared.is_gone.store(true, Ordering::SeqCst);
    }
}

impl Shared {
    fn serve_until_it_vanishes(&self, listener: Socket) {
        listener
            .listen(8)
            .and(listener.set_read_timeout(Some(Duration::from_millis(200))))
            .unwrap();
        while !self.is_gone.load(Ordering::SeqCst) {
            let Ok((socket, _)) = listener.accept() else { continue };
            socket.set_read_timeout(None).unwrap();
            self.is_busy.store(true, Ordering::SeqCst);
            let (mishap, amount) = self
                .mood
                .lock()
                .unwrap()
                .as_mut()
                .map_or((u64::MAX, 0), |mood| (mood.below(12), mood.below(3000)));
            let (mut stream, mut data) = (TcpStream::from(socket), Vec::new());
            if mishap == 0 {
                // Out of paper for a moment.
                std::thread::sleep(Duration::from_micros(20 * amount));
            }
            let _ = (&mut stream)
                .take(if mishap == 1 { amount } else { u64::MAX })
                .read_to_end(&mut data);
            if matches!(mishap, 1 | 2) {
                SockRef::from(&stream).set_linger(Some(Duration::ZERO)).unwrap();
            }
            self.arrivals.lock().unwrap().push(data);
            drop(stream);
            self.is_busy.store(false, Ordering::SeqCst);
            if mishap == 3 {
                return;
            }
        }
    }
}
