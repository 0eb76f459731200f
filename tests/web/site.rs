//! A service with `--http`, and a visitor who uses curl.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::ops::Deref;
use std::process::Command;

use crate::peers::peer;
use crate::support::{Ran, Service, assert_has, wait_for};

/// It admits 127.0.0.1, and has the raw printer `p`, whose device is the file `p.out`.
pub struct Site {
    service: Service,
    pub port: u16,
}

impl Site {
    pub fn start() -> Self {
        Self::start_with("")
    }

    pub fn start_with(settings: &str) -> Self {
        Self::over(Service::unstarted(settings))
    }

    pub fn over(service: Service) -> Self {
        let mut site = Self { service, port: 0 };
        site.start_scheduler();
        site.ok(&format!(
            "lpsystem 127.0.0.1; ln -s {} bin; ln -s {} ipptool",
            peer("cups-ipp-utils/usr/bin/ipptool"),
            peer("cups-ipp-utils/usr/share/cups/ipptool")
        ));
        site.file_printer("p", "-m raw");
        site
    }

    /// It gets another port each time.
    pub fn start_scheduler(&mut self) {
        self.ok("lpsched --http 127.0.0.1:0");
        self.learn_port();
    }

    pub fn learn_port(&mut self) {
        self.port = self.link().split([':', '/']).nth(4).unwrap().parse().unwrap();
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    pub fn link(&self) -> String {
        self.ok("./sysvlp web").trim().into()
    }

    pub fn operator(&self) -> Visitor<'_> {
        self.visitor(&self.link())
    }

    pub fn visitor(&self, link: &str) -> Visitor<'_> {
        let cookie = curl(&[link]).header("Set-Cookie").split(';').next().unwrap().to_owned();
        let mut visitor = Visitor { site: self, cookie, token: String::new() };
        visitor.token = between(&visitor.html("/"), "name=\"token\" value=\"", "\"").into();
        visitor
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        stream
    }

    /// Sends these bytes and no more, and returns all that comes back.
    pub fn exchange(&self, request: &[u8]) -> Vec<u8> {
        let (mut stream, mut answer) = (self.connect(), Vec::new());
        stream.write_all(request).unwrap();
        stream.shutdown(Shutdown::Write).unwrap();
        stream.read_to_end(&mut answer).unwrap();
        answer
    }

    pub fn printed(&self) -> String {
        self.await_idle();
        self.read("p.out")
    }

    /// Adds the form `cheque`, and allows it on `p`.
    pub fn add_form(&self) {
        self.ok("echo 'Page length: 24' | lpforms -f cheque -; lpadmin -p p -f allow:cheque");
    }
}

impl Deref for Site {
    type Target = Service;

    fn deref(&self) -> &Service {
        &self.service
    }
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Answer {
    #[track_caller]
    pub fn header(&self, name: &str) -> &str {
        between(&self.head, &format!("\n{name}: "), "\r")
    }
}

#[track_caller]
pub fn curl(arguments: &[&str]) -> Answer {
    let mut curl = Command::new("curl");
    curl.args(["-q", "-sSi", "--noproxy", "*", "--max-time", "60"]).args(arguments);
    let output = Ran::of(&mut curl).succeeded("curl");
    let (head, body) = output.split_once("\r\n\r\n").unwrap();
    Answer { status: head[9..12].parse().unwrap(), head: format!("{head}\r"), body: body.into() }
}

#[track_caller]
pub fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    assert_has(text, start);
    text.split_once(start).unwrap().1.split(end).next().unwrap()
}

/// What a reader sees, with a blank wherever a tag was.
pub fn words(html: &str) -> String {
    let pieces = html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    let text = pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
    text.replace("&quot;", "\"")
}

pub struct Visitor<'a> {
    site: &'a Site,
    pub cookie: String,
    pub token: String,
}

impl Visitor<'_> {
    pub fn get(&self, path: &str) -> Answer {
        curl(&["-b", &self.cookie, &self.site.url(path)])
    }

    #[track_caller]
    pub fn html(&self, path: &str) -> String {
        let answer = self.get(path);
        assert_eq!(answer.status, 200, "{path}: {answer:?}");
        answer.body
    }

    #[track_caller]
    pub fn reads(&self, path: &str) -> String {
        words(&self.html(path))
    }

    #[track_caller]
    pub fn awaits(&self, path: &str, wanted: &str) -> String {
        wait_for(&format!("{wanted:?} on {path}"), || {
            Some(self.reads(path)).filter(|text| text.contains(wanted))
        })
    }

    /// Sends a form, and returns what the next page says of it.
    #[track_caller]
    pub fn does(&self, fields: &str) -> String {
        let form = format!("token={}&{fields}", self.token);
        let answer = curl(&["-b", &self.cookie, "--data-raw", &form, &self.site.url("/do")]);
        assert_eq!(answer.status, 303, "{answer:?}");
        let page = self.html(answer.header("Location"));
        words(between(&page, "signed out.</p>", "<div"))
    }
}
