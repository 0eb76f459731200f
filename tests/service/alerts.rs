//! Alerts, and messages on terminals. The queue's own tests cover the repeats.

use std::mem::offset_of;

use nix::libc::{USER_PROCESS, utmpx};

use crate::forms::add_daisy_type;
use crate::support::{Pty, Service, assert_has, login, root_or_skip};

#[test]
fn one_outage_gives_one_alert_and_a_word_when_it_clears() {
    let service = Service::start();
    let script = "echo >>$HERE/tries; [ $(wc -l <$HERE/tries) -gt 3 ] || { echo '%s $(touch owned)' >&2; exit 129; }";
    service.script_printer("p", script, "-o retry=1 -A \"cat >>$HERE/alerts\"");
    service.ok("lp -dp --wait doc");
    let alerts = service.await_file("alerts", "The fault on printer p has cleared.");
    let subjects: Vec<_> = alerts.lines().filter(|line| line.starts_with("Subject")).collect();
    assert_eq!(subjects, ["Subject: Problem with printer p", "Subject: Printer p has recovered"]);
    assert_has(&alerts, "\n%s $(touch owned)\n");
}

#[test]
fn alerts_are_defined_listed_and_removed() {
    let (service, user) = (Service::start(), login());
    service.ok("lpadmin -p a -v /dev/null; lpadmin -p b -v /dev/null; lpforms -f x - -A write </dev/null; lpforms -f y - </dev/null");
    assert_eq!(service.ok("lpadmin -p a -A list"), format!("On fault: mail to {user} once\n"));
    service.ok("lpadmin -p all -A 'page ops' -W 10; lpadmin -p b -A none; lpforms -f any -A 'mail ann' -Q 3; lpadmin -S elite -A write -W 2");
    service.restart();
    assert_eq!(
        service.ok("lpadmin -p all -A list; lpforms -f all -A list; lpadmin -S elite -A list; lpadmin -S all -A none; lpadmin -S elite -A list"),
        format!(
            "a: On fault: alert with \"page ops\" every 10 minutes\nb: On fault: no alert\n\
             x: Upon any being queued: write to {user} once\ny: When 3 are queued: mail to ann once\n\
             Upon any being queued: write to {user} every 2 minutes\nNo alert\n"
        )
    );
    assert_has(&service.ok("lpadmin -p a -A list --json"), "\"repeat_minutes\":10");
    assert_has(&service.run("lpadmin -p a -A quiet").stderr, "No alerts are active for \"a\".");
    service.ok("lpadmin -p a -v $HERE/no/such -E; lp -da doc");
    service.await_output("lpstat -p a", "auto-retry");
    assert_eq!(service.run("lpadmin -p a -A quiet; lpadmin -p a -A list").stderr, "");
}

#[test]
fn a_form_or_wheel_alert_starts_at_its_threshold() {
    let service = Service::start();
    add_daisy_type(&service);
    service.ok("echo 'Ribbon color: red' | lpforms -f check - -A mail -Q 2 -W 5; lpadmin -S elite -A 'mail wheels'");
    service.file_printer("p", "-f allow:check");
    service.file_printer("daisy", "-T wheely -S elite");
    service.ok("lp -dp -f check doc; lp -d daisy -S elite doc");
    assert!(!service.await_file("mail", "Subject: Mount print-wheel elite").contains("check"));
    service.ok("lp -dp -f check doc");
    assert_has(
        &service.await_file("mail", "ribbon"),
        "The form check needs to be mounted\non the printer(s):\n\tp              (2 requests)\n\
         Total print requests queued for this form: 2\nUse the red ribbon.\n",
    );
}

fn log_in(service: &Service, terminal: &Pty) {
    let mut record = vec![0; size_of::<utmpx>()];
    let mut put =
        |offset: usize, bytes: &[u8]| record[offset..offset + bytes.len()].copy_from_slice(bytes);
    put(offset_of!(utmpx, ut_type), &USER_PROCESS.to_ne_bytes());
    put(offset_of!(utmpx, ut_line), &terminal.path.as_bytes()["/dev/".len()..]);
    put(offset_of!(utmpx, ut_user), login().as_bytes());
    service.write("utmp", record);
    service.ok(&format!("chmod g+w {}", terminal.path));
}

#[test]
fn write_reaches_the_users_terminals_without_control_characters_or_else_is_mailed() {
    let (service, mut session, mut typed_on) = (Service::start(), Pty::open(), Pty::open());
    service.script_printer("p", "printf 'a\\033]0;b\\007c\\302\\233d' >&2", "-A write");
    service.ok(&format!("lp -dp -w doc 2>{}", typed_on.path));
    assert_has(&typed_on.read_through("a]0;bcd\r"), "Your request p-1 destined for p");

    log_in(&service, &session);
    service.ok("lp -dp -w doc");
    assert_has(&session.read_through("a]0;bcd\r"), "Subject: Status of lp request p-2");
    assert_eq!(service.read("mail"), "");

    service.ok(&format!("chmod g-w {}; lp -dp -w doc", session.path));
    service.await_file("mail", "Subject: Status of lp request p-3");
    service.ok(&format!("chmod g+w {}; lpadmin -p p -v $HERE/no/such; lp -dp doc", session.path));
    session.read_through("Subject: Problem with printer p");
}

#[test]
fn without_utmp_the_multiplexer_of_terminals_is_not_taken_for_roots_terminal() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("");
    service.ok(
        "rm utmp; unshare --mount sh -ec 'mount -t devpts -o newinstance,ptmxmode=666 devpts /dev/pts; lpsched'",
    );
    service.file_printer("p", "");
    service.ok("lp -dp -w doc");
    service.await_file("mail", "Subject: Status of lp request p-1");
}
