//! What the scheduler finds when it starts: settings, and a tree that others have made.

use crate::support::{Service, assert_has, root_or_skip};

#[test]
fn an_unknown_version_changes_nothing() {
    let service = Service::start();
    service
        .ok("lpshut; cd root; echo 99 >var/spool/lp/VERSION; echo newer >usr/lib/lp/model/standard
         rm -r usr/lib/lp/bin usr/lib/lpd var/spool/lp/SCHEDLOCK");
    let tree = || service.ok("find root -printf '%p %s %m %C@\\n' | sort");
    let before = tree();
    for command in ["lpsched", "lpadmin -p p -v /dev/null"] {
        assert_has(&service.fails(command), "version \"99\"");
        assert_eq!(tree(), before, "{command}");
    }
}

#[test]
fn the_service_opens_a_tree_that_roots_commands_have_used_first() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("");
    service.write("root/etc/qconfig", "q:\n\tdevice = d\nd:\n\tbackend = /bin/cat\n");
    service.ok("install -m600 /dev/null root/etc/lp/key.pem; mkdir -p root/var/spool/lp
         enq -Pq doc; lpadmin -p p -v /dev/null -m raw -E; lpsched --user lp; lp -dp --wait doc");
    service.await_file("root/var/spool/lp/logs/requests", "= q-1,");
    assert_has(&service.log_entry("q-1"), "s 0x0010");
    assert_eq!(
        service.ok("find root/etc/lp root/var/spool/lp -user root -perm 600"),
        "root/etc/lp/key.pem\n"
    );
}

#[test]
fn enq_as_root_makes_an_empty_spool_the_service_accounts() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("user = 'lp'");
    service.write("root/etc/qconfig", "q:\n\tdevice = d\nd:\n\tbackend = /bin/cat\n");
    service.ok("mkdir -p root/var/spool/lp; enq -Pq doc");
    assert_eq!(service.ok("find root/var/spool/lp -user root"), "");
    service.ok("lpsched");
    service.await_file("root/var/spool/lp/logs/requests", "s 0x0010");
}

#[test]
fn a_setting_that_cannot_be_used_is_named_with_its_line() {
    let service = Service::unstarted("");
    for (settings, line) in [
        ("\nuser = 'nosuch'", 2),
        ("\n\nuser = 'root'", 3),
        ("[lpd]\nlisten = [\n'127.0.0.1:0',\n'127.0.0.1',\n]", 4),
        ("[http]\ntimeout = 5\nlisten = ['8631']", 3),
        ("[http]\nlisten = ['127.0.0.1:0']\nnames = ['a:1']", 3),
        ("[http]\nlisten = ['127.0.0.1:0']\nkey = 'k'", 3),
        ("[http]\nlisten = ['127.0.0.1:0']\n\ncertificate = 'gone.pem'", 4),
        ("[mail]\nfrom = 'lp@example.com'\nrelay = 'mailhost'", 3),
        ("[mail]\ndomain = 'example.com'\nfrom = 'two words'", 3),
        ("[mail]\nfrom = 'lp@example.com'\n\ndomain = 'a b'", 4),
        ("mail.relay = 'smtp://127.0.0.1'\nmail.user = 'ann' # [mail]", 2),
    ] {
        service.configure(settings);
        assert_has(&service.fails("lpsched"), &format!("lpsched.toml, line {line}: "));
    }
}
