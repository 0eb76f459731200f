//! A service with its LPD server running.

use std::ops::Deref;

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
