//! The system service and the private one, with real accounts. `daemon` and `bin` play the users.

use crate::support::{Service, assert_has, root_or_skip};

const REFUSED: &str = "You aren't allowed to do that.";

fn system_service() -> Option<Service> {
    root_or_skip().then(Service::start_system)
}

#[test]
fn only_the_launcher_keeps_root_and_children_run_as_their_submitters() {
    let Some(service) = system_service() else { return };
    let scheduler = service.scheduler().unwrap();
    assert_eq!(
        service.ok(&format!(
            "ps -o user= -p {scheduler}; ps -o user=,comm= --ppid {scheduler} | xargs"
        )),
        "lp\nroot lp-launcher\n"
    );
    service.script_printer("p", "echo $(id -un) $(id -run) $(id -Gn) $(cat $6)", "");
    service.ok("printf 'Command: id -un\\nOptions: MODES who = -r\\n' | lpfilter -f who -; lp -dp --wait doc");
    service.run_as("daemon", "lp -dp --wait doc && lp -dp -y who --wait doc").succeeded("lp");
    assert_eq!(
        service.read("p.out"),
        "lp lp lp hello\ndaemon daemon daemon hello\ndaemon daemon daemon daemon\n"
    );
}

#[test]
fn nobody_can_read_change_or_cancel_anothers_job() {
    let Some(service) = system_service() else { return };
    service.script_printer("p", "touch $HERE/started; sleep 600", "");
    service.script_printer(
        "spy",
        "cat $SPOOLDIR/temp/1-1 $SPOOLDIR/temp/1-0 $SPOOLDIR/requests/1-0; ls $SPOOLDIR/temp",
        "",
    );
    service.run_as("daemon", "echo salaries | lp -dp -t secret").succeeded("lp");
    service.await_output("ls", "started");
    for attempt in [
        "cancel p-1",
        "cancel p",
        "cancel -u daemon",
        "lp -i p-1 -H hold",
        "lp -i p-1 -d spy",
        "lpmove p-1 spy",
    ] {
        assert_has(&service.run_as("bin", attempt).failed(attempt), REFUSED);
    }
    let seen = service.run_as(
        "bin",
        "lp -d spy --wait doc; lpstat -t -l; lpstat -o --json; grep -r -e salaries -e secret root",
    );
    assert!(
        seen.stdout.contains("p-1")
            && !seen.stdout.contains("secret")
            && !seen.stdout.contains("salaries"),
        "{seen:?}"
    );
    assert!(!seen.stdout.contains("On fault"));
    assert_eq!(service.read("spy.out"), "");
    assert_eq!(service.run_as("bin", "lpstat").stdout, "");
    service.run_as("daemon", "cancel p-1").succeeded("cancel");
}

#[test]
fn users_cannot_administer() {
    let Some(service) = system_service() else { return };
    service.file_printer("p", "");
    for attempt in [
        "lpadmin -p q -v /dev/null",
        "lpadmin -p p -A 'touch owned'",
        "lpadmin -x p",
        "lpadmin -d p",
        "lpadmin -S wheel -A mail",
        "reject p",
        "accept p",
        "disable p",
        "SPOOLER_KEY= disable p",
        "enable p",
        "lpusers -d 0",
        "echo 'Command: id' | lpfilter -f x -",
        "lpforms -f all -l",
        "lp -dp -H immediate doc",
        "lpshut",
        "LP_ROOT= lpsched",
    ] {
        assert_has(&service.run_as("daemon", attempt).failed(attempt), REFUSED);
    }
    service.ok("lpshut");
    service.run_as("daemon", "lpadmin -x p").failed("editing while stopped");
    assert_eq!(service.ok("lpusers -d 3; stat -c %U root/etc/lp/users"), "lp\n");
}

#[test]
fn the_groups_lpadmin_and_printq_may_administer() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("");
    service.ok(
        "grep -v -e ^lpadmin: -e ^printq: /etc/group >group; printf 'lpadmin:x:64101:daemon\\nprintq:x:64102:\\n' >>group
         unshare --mount sh -c 'mount --bind group /etc/group && lpsched --user lp'",
    );
    service.run_as("daemon", "lpadmin -p p -v /dev/null").succeeded("a member by the group file");
    service.ok("setpriv --reuid bin --regid bin --groups 64102 accept p");
    service.run_as("bin", "reject p").failed("no member");
    service.ok(
        "as_bin() { setpriv --reuid bin --regid bin --clear-groups \"$@\"; }
         as_bin lpstat -r; sed s/64101:daemon/64101:bin/ group >new; cat new >group; as_bin reject p",
    );
    service.run_as("daemon", "accept p").failed("a member no more");
}

#[test]
fn the_service_reads_and_removes_no_file_for_anyone() {
    let Some(service) = system_service() else { return };
    service.file_printer("p", "-m raw");
    service.ok("mkdir -m 755 theirs; echo secret >theirs/closed; echo open >theirs/open; chown -R lp theirs; chmod 600 theirs/closed");
    assert_has(
        &service
            .run_as("daemon", "ln -s theirs/closed link; lp -dp -R theirs/closed link")
            .failed("lp"),
        "Permission denied",
    );
    assert_has(
        &service.run_as("daemon", "lp -dp -R --wait theirs/open").stderr,
        "Can't remove \"theirs/open\"",
    );
    assert_eq!(service.ok("cat p.out theirs/*"), "open\nsecret\nopen\n");
}

#[test]
fn an_administrators_hold_and_cancel_are_not_the_owners_to_undo() {
    let Some(service) = system_service() else { return };
    service.ok("lpadmin -p p -v /dev/null; accept p");
    service.run_as("daemon", "lp -dp doc").succeeded("lp");
    assert_has(&service.ok("lp -i p-1 -H hold; lpshut; lpsched; lpstat -o"), " held by admin");
    assert_has(
        &service.run_as("daemon", "lp -i p-1 -H hold; lp -i p-1 -H resume").failed("resume"),
        REFUSED,
    );
    service.ok("cancel p-1");
    assert_has(&service.await_file("mail", "was canceled by root."), "sendmail -i -- daemon\n");
}

#[test]
fn a_jobs_key_is_good_for_its_own_printer_while_it_runs() {
    let Some(service) = system_service() else { return };
    service.file_printer("other", "");
    let script =
        "echo $SPOOLER_KEY >$HERE/key; disable other; echo x | lp.tell other; disable -W -r mine p";
    service.script_printer("p", script, "");
    assert_eq!(service.run_as("daemon", "lp -dp --wait doc").stderr.matches(REFUSED).count(), 2);
    assert_has(&service.ok("lpstat -p other,p; enable p"), "printer other is idle");
    assert_eq!(service.read("p.out"), "printer \"p\" now disabled\n");
    assert_has(
        &service.run_as("daemon", "SPOOLER_KEY=$(cat key) disable p").failed("a stale key"),
        REFUSED,
    );
}

#[test]
fn user_lists_and_the_banner_bind_ordinary_users() {
    let Some(service) = system_service() else { return };
    service.file_printer("p", "-u allow:daemon");
    assert_has(
        &service.run_as("bin", "lp -dp doc").failed("lp"),
        "You are not allowed to use the destination \"p\".",
    );
    assert_has(&service.run_as("bin", "lpstat -p").stdout, "not available.");
    let forced = service.run_as("daemon", "lp -dp -o nobanner --wait doc");
    assert!(
        forced.status == 0
            && forced.stderr.contains("requires a banner")
            && service.read("p.out").contains("User: daemon")
    );
    service.ok(": >p.out; lpadmin -p p -o nobanner");
    service.run_as("daemon", "lp -dp -o nobanner --wait doc").succeeded("lp");
    assert_eq!(service.read("p.out"), "hello\r\n");
    service.ok("lpadmin -p p -u deny:daemon; lpshut; lpsched; lp -dp doc");
    ["daemon", "bin"].iter().for_each(|user| drop(service.run_as(user, "lp -dp doc").failed(user)));

    service.ok("lpadmin -p p -u allow:all -f allow:all; printf 'Alignment pattern:\\nSIGNATURE' | lpforms -f cheque - -u deny:bin");
    assert_has(
        &service.run_as("bin", "lp -dp -f cheque doc").failed("lp"),
        "You are not allowed to use the form \"cheque\".",
    );
    let seen =
        service.run_as("bin", "lpstat -f -l; lpstat -f --json; grep -r SIGNATURE root").stdout;
    assert!(
        seen.starts_with("form cheque is not available to you\n") && !seen.contains("SIGNATURE"),
        "{seen}"
    );
}

#[test]
fn a_private_service_is_for_its_owner_alone() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("");
    service.write("script", "id -un");
    service.ok("chown -R daemon root");
    service
        .run_as("daemon", "lpsched && lpadmin -p p -v $HERE/out -i script -E && lp -dp --wait doc")
        .succeeded("its owner");
    assert_eq!(service.read("out"), "daemon\n");
    assert_has(&service.run_as("bin", "lp -dp doc").failed("another user"), "Permission denied");
    assert_has(&service.fails("lp -dp doc"), "another user's private service");
}
