//! The page in headless Chromium, driven over WebDriver.

use serde_json::{Value, json};

use crate::peers::Daemon;
use crate::site::{Site, curl};
use crate::support::{assert_has, free_port, wait_for, wait_until};

const TAB: &str = "\u{e004}";
const ENTER: &str = "\u{e007}";

struct Browser {
    session: String,
    _driver: Daemon,
}

impl Browser {
    /// Signs in, in a window of this width.
    fn start(site: &Site, width: u32) -> Self {
        let port = free_port();
        let start = format!("HOME=$HERE TMPDIR=$HERE exec chromedriver --port={port}");
        let driver = Daemon::listening(site, &start, port);
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --no-proxy-server \
                     --disable-background-networking --disable-component-update --disable-sync";
        let mut flags: Vec<_> = flags.split_whitespace().collect();
        flags.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        flags.extend(nix::unistd::Uid::effective().is_root().then_some("--no-sandbox"));
        let screen = json!({ "deviceMetrics": { "width": width, "height": 800, "touch": false } });
        let wanted = json!({
            "goog:chromeOptions": { "args": flags, "mobileEmulation": screen },
            "goog:loggingPrefs": { "browser": "ALL" },
        });
        let mut browser =
            Self { session: format!("http://127.0.0.1:{port}/session"), _driver: driver };
        let made = browser.command("", json!({ "capabilities": { "alwaysMatch": wanted } }));
        browser.session += &format!("/{}", made["sessionId"].as_str().expect("a session"));
        browser.open(&site.link());
        browser
    }

    #[track_caller]
    fn command(&self, path: &str, body: Value) -> Value {
        let answer = curl(&["--json", &body.to_string(), &format!("{}{path}", self.session)]);
        assert_eq!(answer.status, 200, "{path}: {}", answer.body);
        serde_json::from_str::<Value>(&answer.body).unwrap()["value"].take()
    }

    fn open(&self, url: &str) {
        self.command("/url", json!({ "url": url }));
    }

    fn value(&self, expression: &str) -> Value {
        self.command(
            "/execute/sync",
            json!({ "script": format!("return {expression}"), "args": [] }),
        )
    }

    #[track_caller]
    fn awaits(&self, wanted: &str) -> String {
        wait_for(&format!("{wanted:?} in the browser"), || {
            let text = self.value("document.body?.innerText ?? ''");
            text.as_str().filter(|text| text.contains(wanted)).map(Into::into)
        })
    }

    fn press(&self, keys: &str) {
        let strokes = keys.chars().flat_map(|key| {
            ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key.to_string() }))
        });
        let keyboard =
            json!({ "type": "key", "id": "keys", "actions": strokes.collect::<Vec<_>>() });
        self.command("/actions", json!({ "actions": [keyboard] }));
    }

    fn is_at(&self, selector: &str) -> bool {
        self.value(&format!("document.activeElement.matches({selector:?})")) == true
    }

    /// Presses Tab until the focus is on such an element.
    #[track_caller]
    fn tab_to(&self, selector: &str) {
        let mut presses = (0..60).inspect(|_| self.press(TAB));
        assert!(presses.any(|_| self.is_at(selector)), "the keyboard can't reach {selector}");
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let mut quit = std::process::Command::new("curl");
        let _ = quit
            .args(["-qs", "--noproxy", "*", "-m", "20", "-X", "DELETE", &self.session])
            .output();
    }
}

#[test]
fn the_page_updates_itself_works_by_keyboard_and_keeps_titles_as_text() {
    let site = Site::start();
    let browser = Browser::start(&site, 1200);
    browser.awaits("Nothing does.");
    browser.value("window.isSamePage = true");

    let title = "<img src=x onerror=\"window.ran=1\"><b>bold</b>";
    site.add_form();
    site.ok(&format!("lp -d p -f cheque -t '{title}' doc"));
    browser.awaits("1 job waits for it.");
    browser.tab_to("button[value=mount]");
    site.ok("lp -d p -f cheque -H hold doc; lp -d p -f cheque doc");
    browser.awaits("2 jobs wait for it.");
    assert_eq!(browser.value("window.isSamePage"), true);
    assert!(browser.is_at("button[value=mount]"), "the update has taken the focus away");
    browser.press(ENTER);
    browser.awaits("Form cheque is mounted on p.");
    site.await_file("p.out", "hello\nhello\n");

    browser.tab_to("input[type=search]");
    browser.press(&format!("p-1{ENTER}"));
    assert_has(&browser.awaits("History"), title);
    assert_eq!(browser.value("window.ran ?? document.querySelector('main img')"), Value::Null);

    browser.open(&site.url("/printers/p"));
    browser.tab_to("input[name=reason]");
    browser.press("half typed");
    site.ok("reject -r inventory p");
    browser.awaits("inventory");
    browser.press(ENTER);
    browser.awaits("Printer p is disabled.");
    assert_has(&site.ok("lpstat -p p"), "half typed");

    browser.open(&site.url("/jobs/p-2"));
    browser.tab_to("button[value=cancel]");
    for (answer, left) in [("dismiss", 1), ("accept", 0)] {
        browser.press(ENTER);
        browser.command(&format!("/alert/{answer}"), json!({}));
        wait_until("the answer to count", || site.queue().len() == left);
    }
    browser.awaits("Job p-2 is cancelled.");

    // A blocked style or script, or a missing asset, would be in the console.
    assert_eq!(browser.command("/se/log", json!({ "type": "browser" })), json!([]));
    site.ok("lpshut");
    browser.awaits("This page no longer updates");
}

#[test]
fn every_page_fits_a_phone() {
    let site = Site::start();
    let (name, long) = ("n".repeat(100), "W".repeat(300));
    site.ok(&format!(
        "lpadmin -p {name} -v socket://127.0.0.1:9 -D {long} -E; disable -r {long} {name}
         lp -d {name} -t {long} doc"
    ));
    let browser = Browser::start(&site, 360);
    let (printer, job) = (format!("/printers/{name}"), format!("/jobs/{name}-1"));
    for path in ["/", "/printers", "/jobs", "/new-printer", &printer, &job] {
        browser.open(&site.url(path));
        assert_eq!(browser.value("document.documentElement.scrollWidth"), 360, "{path}");
        let unnamed = "[...document.querySelectorAll('input:not([type=hidden]), select')]\
                       .filter((it) => !it.labels.length && !it.ariaLabel).length";
        assert_eq!(browser.value(unnamed), 0, "{path}");
    }
}
