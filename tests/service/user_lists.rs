//! Lists of users, on a machine whose accounts the test chooses.

use crate::support::{Service, assert_has, root_or_skip, wait_until};

const PASSWD: &str = "Mary Jones:x:64201:64210::/:/bin/sh\nMary:x:64202:64202::/:/bin/sh\n\
    ann:x:64203:64203::/:/bin/sh\nJosé:x:64204:64204::/:/bin/sh\n";
const GROUP: &str = "pay clerks:x:64210:\nauditors:x:64211:ann\n";

/// A system service with the printer `p` and the form `cheque`.
struct Site(Service);

impl Site {
    fn start() -> Option<Self> {
        let site = Self(root_or_skip().then(|| Service::unstarted("user = 'lp'"))?);
        for (name, more) in [("passwd", PASSWD), ("group", GROUP)] {
            site.0.write(name, std::fs::read_to_string(format!("/etc/{name}")).unwrap() + more);
        }
        site.ok("lpsched; echo | lpforms -f cheque -
             lpadmin -p p -v $HERE/p.out -m raw -f allow:all -E");
        Some(site)
    }

    /// In the script, `as LOGIN COMMAND` has no group but one that no list names.
    fn ok(&self, script: &str) -> String {
        let prelude = "mount --bind passwd /etc/passwd; mount --bind group /etc/group
            as() { n=$(id -u \"$1\"); shift; setpriv --reuid $n --regid 64299 --clear-groups \"$@\"; }";
        self.0.write("inside", format!("{prelude}\n{script}"));
        self.0.ok("unshare --mount sh -e inside")
    }

    fn admitted(&self, flags: &str) -> String {
        self.ok(&format!(
            "for u in 'Mary Jones' Mary ann; do
                 if as \"$u\" lp -s -dp {flags} doc 2>why; then printf '%s,' \"$u\"
                 else grep -q 'not allowed' why; fi
             done"
        ))
    }
}

#[test]
fn a_comment_admits_nobody() {
    let Some(site) = Site::start() else { return };
    site.0.write("root/etc/lp/printers/p/users.allow", "ann  # handles all cheques, as Mary did\n");
    site.0.write("root/etc/lp/forms/cheque/allow", "Mary# not all\n");
    site.ok("lpshut; lpsched");
    assert_eq!(site.admitted(""), "ann,");
    site.ok("lpadmin -p p -u allow:all");
    assert_eq!(site.admitted("-f cheque"), "Mary,");
}

#[test]
fn a_list_that_was_saved_on_windows_denies_whom_it_names() {
    let Some(site) = Site::start() else { return };
    site.0.write("root/etc/lp/printers/p/users.deny", b"Jos\xe9 # left\r\nann\r\n");
    site.ok("lpshut; lpsched");
    assert_has(&site.ok("as José lp -dp doc 2>&1 || :"), "not allowed");
    assert_eq!(site.admitted(""), "Mary Jones,Mary,");
}

#[test]
fn a_login_with_a_blank_is_one_user_in_allow_and_deny_lists() {
    let Some(site) = Site::start() else { return };
    site.ok("lpadmin -p p -u 'deny:Mary Jones' -u 'deny:\"New Hire\" bob cy'; lpshut; lpsched");
    assert_eq!(site.admitted(""), "Mary,ann,");
    let stored = site.0.read("root/etc/lp/printers/p/users.deny");
    assert_eq!(stored, "\"Mary Jones\"\n\"New Hire\"\nbob\ncy\n");
    assert_has(&site.ok("lpstat -lpp"), "\t\tMary Jones\n\t\tNew Hire\n\t\tbob\n");

    site.0.write("root/etc/lp/printers/p/users.deny", "Mary Jones  # by hand\n");
    site.ok("lpshut; lpsched");
    assert_eq!(site.admitted(""), "Mary,ann,");
    site.ok(
        "lpadmin -p p -u allow:all; lpforms -f cheque -u 'allow:ann, Mary Jones'; lpshut; lpsched",
    );
    assert_eq!(site.admitted("-f cheque"), "Mary Jones,ann,");
    assert_has(&site.0.fails("lpadmin -p p -u 'deny:\"Mary Jones'"), "Close the quote.");
}

#[test]
fn a_login_with_a_blank_is_one_user_to_lpstat_cancel_and_lpusers() {
    let Some(site) = Site::start() else { return };
    site.ok("disable p; lpusers -q 30 -u 'Mary Jones'; lpshut; lpsched");
    assert_has(&site.ok("lpusers -l --json"), r#""users":{"Mary Jones":30}"#);
    site.admitted("");
    assert_eq!(site.ok("lpstat -u 'Mary Jones' | cut -d' ' -f1"), "p-1\n");
    assert_eq!(site.ok("lpstat -u 'Mary ann' | cut -d' ' -f1"), "p-2\np-3\n");
    assert_eq!(site.ok("cancel -u 'Mary Jones'"), "request \"p-1\" cancelled\n");
    assert_eq!(site.ok("cancel -u Mary -u Jones"), "request \"p-2\" cancelled\n");
    assert_has(&site.0.fails("cancel -u @auditors"), "only lpadmin -u and lpforms -u take groups");
}

#[test]
fn a_group_stands_for_its_primary_and_supplementary_members() {
    let Some(site) = Site::start() else { return };
    site.ok("lpadmin -p p -u 'deny:@pay clerks'");
    assert_eq!(site.admitted(""), "Mary,ann,");
    site.ok("lpadmin -p p -u deny:@auditors; lpshut; lpsched");
    assert_eq!(site.admitted(""), "Mary,");
    site.ok("lpadmin -p p -u allow:all; lpforms -f cheque -u allow:@auditors");
    assert_eq!(site.admitted("-f cheque"), "ann,");
    site.ok("echo auditors:x:64211:Mary >new; grep -v ^auditors group >>new; cat new >group");
    assert_eq!(site.admitted("-f cheque"), "Mary,");
    assert_has(&site.ok("as Mary lpstat -f cheque"), "is available to you");
}

#[test]
fn waiting_jobs_are_judged_by_their_owners_groups_also_after_a_restart() {
    let Some(site) = Site::start() else { return };
    site.ok("disable p");
    site.admitted("");
    site.ok("lpadmin -p p -u allow:@auditors; lpshut; lpsched; enable p");
    site.0.await_file("root/var/spool/lp/logs/requests", "U ann");
    wait_until("only the others' jobs", || site.0.queue() == ["p-1", "p-2"]);
    assert_has(&site.ok("lpstat -l -o p-2"), "not allowed to use");
    site.ok("sed s/:64211:ann/:64211:Mary/ group >new; cat new >group; lp -i p-2 -H resume --wait");
}

#[test]
fn a_user_of_another_machine_is_in_no_group() {
    let Some(site) = Site::start() else { return };
    let port = crate::support::free_port();
    site.ok(&format!(
        "lpshut; lpsched --lpd 127.0.0.1:{port}; lpsystem 127.0.0.1
         lpadmin -p far -v lpd://127.0.0.1:{port}/p -E
         lpadmin -p p -u allow:@auditors; as ann lp -dp --wait doc; as ann lp -dfar doc"
    ));
    site.0.await_file("root/var/spool/lp/logs/lpsched", "not allowed to use");
    site.ok("cancel far-2 || :; lpadmin -p p -u allow:all -u deny:@auditors
         disable far; enable far; as ann lp -dfar doc");
    site.0.await_file("root/var/spool/lp/logs/requests", "!ann\n");
}

#[test]
fn an_unknown_group_is_refused_by_commands_and_reported_in_files() {
    let service = Service::start();
    service.file_printer("p", "-m raw");
    for command in ["lpadmin -p p -u deny:@nosuch", "echo | lpforms -f f - -u allow:@nosuch"] {
        assert_has(&service.fails(command), "There is no group \"nosuch\".");
    }
    assert_has(&service.fails("lpadmin -p p -u 'deny:sun!@root'"), "Write @GROUP alone");
    service.write("root/etc/lp/printers/p/users.deny", "@nosuch\n");
    let warning = "\"@nosuch\", which names nobody";
    assert_has(&service.run("./sysvlp check").stdout, warning);
    assert_has(&service.ok("lpshut; lpsched 2>&1; lp -dp --wait doc"), warning);
}
