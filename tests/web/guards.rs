//! Sign-in, other sites, TLS, and the limits on a request.

use std::io::{Read, Write};

use crate::site::{Site, curl};
use crate::support::{Service, assert_has, wait_until};

#[test]
fn without_the_flag_there_is_no_page() {
    let service = Service::start();
    assert_has(&service.fails("./sysvlp web"), "lpsched --http");
    assert_has(&service.fails("lpshut; lpsched --http nonsense"), "Can't listen for HTTP");
}

#[test]
fn nothing_is_shown_or_changed_without_a_link_and_a_link_works_once() {
    let site = Site::start();
    site.ok("lpadmin -p secret -v /dev/null");
    for path in ["/", "/printers", "/printers/secret", "/jobs", "/find?q=secret", "/sign-in?key="] {
        let answer = curl(&["-b", &format!("sysvlp{}=", site.port), &site.url(path)]);
        assert_eq!(answer.status, 403, "{path}");
        assert!(answer.body.contains("sysvlp web") && !answer.body.contains("secret"));
    }
    assert_eq!(curl(&["-d", "action=disable&name=p&token=", &site.url("/do")]).status, 403);
    assert_has(&site.ok("lpstat -p p"), "is idle");

    let link = site.link();
    let operator = site.visitor(&link);
    assert_has(&curl(&[&link]).body, "This link has been used");
    assert_has(curl(&[&site.link()]).header("Set-Cookie"), "HttpOnly; SameSite=Lax");
    let token = format!("token={}", operator.token);
    assert_eq!(curl(&["-b", &operator.cookie, "-d", &token, &site.url("/sign-out")]).status, 303);
    assert_eq!(operator.get("/").status, 403);
}

#[test]
fn other_sites_and_other_names_get_nowhere() {
    let site = Site::start_with("[http]\nnames = ['127.0.0.1', 'Print.Example']");
    let (operator, other) = (site.operator(), site.operator());
    let post = |token: &str, header: &str| {
        let form = format!("action=disable&name=p&back=//elsewhere.example&token={token}");
        curl(&["-b", &operator.cookie, "-H", header, "-d", &form, &site.url("/do")])
    };
    let own = format!("Origin: {}", site.url(""));
    for (token, header, status) in [
        ("", own.as_str(), 403),
        (&other.token, &own, 403),
        (&operator.token, "Origin: http://elsewhere.example", 403),
        (&operator.token, "Origin: http://127.0.0.1:1", 403),
        (&operator.token, "Origin: null", 403),
        (&operator.token, "Host: elsewhere.example", 421),
    ] {
        assert_eq!(post(token, header).status, status, "{header}");
    }
    operator.get(&format!("/do?action=disable&name=p&token={}", operator.token));
    assert_has(&site.ok("lpstat -p p"), "is idle");
    assert_eq!(post(&operator.token, &own).header("Location"), "/");
    assert_has(&site.ok("lpstat -p p"), "disabled");

    for (host, status) in [("elsewhere.example", 421), ("localhost", 200), ("print.example", 200)] {
        let answer = curl(&["-H", &format!("Host: {host}"), &site.url("/metrics")]);
        assert_eq!(answer.status, status, "{host}");
    }
    assert_has(operator.get("/").header("Content-Security-Policy"), "frame-ancestors 'none'");
}

#[test]
fn requests_past_a_limit_are_refused_and_the_server_goes_on() {
    let site = Site::start();
    let operator = site.operator();
    let post = format!("POST /do HTTP/1.1\r\nHost: localhost\r\nCookie: {}\r\n", operator.cookie);
    let chunk = format!("1000\r\n{}\r\n", "a".repeat(0x1000));
    for (request, status) in [
        (format!("GET /{} HTTP/1.1\r\n\r\n", "a".repeat(20_000)), "431"),
        (format!("{post}Content-Length: 999999999999\r\n\r\n"), "413"),
        (format!("{post}Transfer-Encoding: chunked\r\n\r\n{}", chunk.repeat(9)), "413"),
        (format!("{post}Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n"), "400"),
        ("DELETE / HTTP/1.1\r\nHost: localhost\r\n\r\n".into(), "405"),
        ("\x16\x03\x01".into(), "400"),
        ("what\r\n\r\n".into(), "400"),
    ] {
        let answer = String::from_utf8(site.exchange(request.as_bytes())).unwrap();
        assert!(answer.starts_with(&format!("HTTP/1.1 {status} ")), "{request:.60}: {answer}");
    }
    let twice = site.exchange(&b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(2));
    assert_eq!(String::from_utf8(twice).unwrap().matches("\r\n\r\nok\n").count(), 2);
}

#[test]
fn slow_clients_are_cut_off_and_idle_ones_make_room() {
    let site = Site::start_with("[http]\ntimeout = 2");
    let mut dripping = site.connect();
    dripping.write_all(b"GET / HTTP/1.1\r\nX: ").unwrap();
    dripping.set_nonblocking(true).unwrap();
    wait_until("the end of a request that drips", || {
        dripping.write_all(b"a").is_err() || dripping.read(&mut [0]).is_ok()
    });

    let site = Site::start_with("[http]\nconnections = 4");
    let mut idle: Vec<_> = (0..12).map(|_| site.connect()).collect();
    assert_eq!(curl(&[&site.url("/healthz")]).status, 200);
    idle[0].set_read_timeout(Some(std::time::Duration::from_secs(10))).unwrap();
    assert_eq!(idle[0].read(&mut [0]).unwrap(), 0);
}

const MAKE_CERTIFICATE: &str = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 \
    -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 2>/dev/null";

#[test]
fn with_a_certificate_the_page_is_only_served_over_tls() {
    let service = Service::unstarted("[http]\ncertificate = 'web.pem'\nkey = 'web.key'");
    let start = "lpsched --http 127.0.0.1:0";
    assert_has(&service.fails(start), "web.pem");
    service.ok(&format!(
        "cd root/etc/lp; {MAKE_CERTIFICATE} -out web.pem -keyout right.key
         {MAKE_CERTIFICATE} -out other.pem -keyout web.key"
    ));
    assert_has(&service.fails(start), "is its key");
    // As an editor on Windows would save it.
    service.ok("cd root/etc/lp; { printf '\\357\\273\\277'; sed 's/$/\\r/' right.key; } >web.key");

    let site = Site::over(service);
    let (link, authority) = (site.link(), site.path("root/etc/lp/web.pem"));
    let secure = site.url("/").replace("http:", "https:");
    assert!(link.starts_with(&secure), "{link}");
    let trusting = ["--cacert", authority.to_str().unwrap()];
    let signed_in = curl(&[trusting[0], trusting[1], &link]);
    let cookie = signed_in.header("Set-Cookie");
    assert_has(cookie, "; Secure");
    let cookie = cookie.split(';').next().unwrap();
    assert_has(&curl(&[trusting[0], trusting[1], "-b", cookie, &secure]).body, "Needs a person");
    assert_eq!(curl(&["-b", cookie, &site.url("/jobs")]).header("Location"), secure);

    for scheme in ["ipps", "ipp"] {
        let printer = format!("{scheme}://127.0.0.1:{}/printers/p", site.port);
        site.ok(&format!("HOME=$HERE ipptool -t -f doc {printer} ipptool/print-job.test"));
    }
    assert_eq!(site.printed(), "hello\nhello\n");
}
