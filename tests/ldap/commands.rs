//! The `dslp` commands.

use serde_json::{Value, json};

use crate::slapd::{Layout, Slapd, TREE, machine, prepare};
use crate::support::{Service, assert_has, root_or_skip};

#[track_caller]
fn assert_statuses(host: &Service, expected: &[(&str, i32)]) {
    for (command, status) in expected {
        let ran = host.run(command);
        assert_eq!(ran.status, *status, "{command}: {ran:?}");
        assert!(*status == 0 || !ran.stderr.is_empty(), "{command} says nothing");
    }
}

#[test]
fn dslpadmin_adds_changes_unlinks_and_deletes() {
    let slapd = Slapd::prepared();
    let host = machine(&[&slapd], "");
    host.ok("dslpadmin -q q+1 -D 'Büro (2)' -A mail -F wait -o nobanner -P hp1 -T PS -l '3rd floor' \
         -L postscript,DUPLEX -I simple,PS -m PS -o 'length=60 stty=-opost' -s net -a hp1.invalid -t HPNP");
    let queue = slapd.search("'(&(objectClass=printerLPR)(printer-name=q+1)(printer-info=büro*))'");
    for line in [
        &format!("dn: cn=q\\2B1,ou=printq,{TREE}"),
        "printer-uri: socket://hp1.invalid:9100",
        "printer-location: 3rd floor",
        "printer-document-format-supported: application/postscript",
        "sysvlpAlert: mail",
        "sysvlpRecovery: wait",
        "sysvlpBanner: optional",
    ] {
        assert_has(&queue, &format!("{line}\n"));
    }
    assert_has(&slapd.search("objectClass=sysvlpLink"), "sysvlpOptions: length=60 stty=-opost\n");
    assert_has(&slapd.search("printer-name=hp1"), "printer-sides-supported: two-sided-long-edge\n");

    host.ok("dslpadmin -q q+1 -D '' -n there -s net -t BSD; dslpadmin -s net -a ::1; dslpadmin -q q+1 -s other");
    let queue = slapd.search("printer-name=q+1");
    assert_has(&queue, "printer-uri: lpd://[::1]:515/there\n");
    assert_has(&queue, "printer-xri-supported: uri=lpd://other:515/there< auth=none< sec=none<\n");
    assert!(!queue.contains("printer-info"));

    host.ok("dslpadmin -q q+1 -u hp1 -U cn=other; dslpadmin -q q2 -P hp1; dslpadmin -X hp1 -r net");
    assert_eq!(slapd.search("'(|(cn=hp1)(cn=net)(sysvlpSystemName=*)(printer-uri=*))'"), "");
    host.ok("dslpadmin -q q2 -P hp2; dslpadmin -x q2; dslpadmin -x q+1");
    assert_eq!(host.ok("dslpsearch"), "");

    let before = slapd.dump();
    for bad in [
        "",
        "-x q2",
        "-X hp1",
        "-D text",
        "-q 'a,ou=b'",
        "-q all",
        "-q q -F sulk",
        "-q q -x q",
        "-q q -P p -L glossy",
        "-q q -P p -o 'stty=$(id)'",
        "-q q -o length=60",
        "-q q -s s -a a/b",
        "-q q -P p -i x -m PS",
        "-q q -u p",
    ] {
        assert_statuses(&host, &[(&format!("dslpadmin {bad}"), 255)]);
    }
    assert_eq!(slapd.dump(), before);
    assert_has(&host.ok("dslpadmin -h"), "Example:");
}

#[test]
fn the_state_commands_have_their_exit_codes() {
    let mut slapd = Slapd::prepared();
    let host = machine(&[&slapd], "");
    host.ok("dslpadmin -q a; dslpadmin -q b");
    for (off, on, reason) in [
        ("dslpreject", "dslpaccept", "sysvlpRejectReason"),
        ("dslpdisable", "dslpenable", "sysvlpDisableReason"),
    ] {
        assert_statuses(
            &host,
            &[
                (&format!("{on} a"), 5),
                (&format!("{off} -r 'out (of) *' a,b"), 0),
                (&format!("{off} a"), 5),
                (on, 1),
                (&format!("{off} -z a"), 1),
                (&format!("{on} '*'"), 4),
                (&format!("{on} cn=a"), 4),
                (&format!("{on} nosuch,b b"), 2),
            ],
        );
        assert_eq!(
            slapd.search(&format!("'({reason}=*)' {reason}")),
            format!("dn: cn=a,ou=printq,{TREE}\n{reason}: out (of) *\n\n")
        );
    }
    slapd.reconfigure(&format!(
        "dn: olcDatabase={{1}}mdb,cn=config\nchangetype: modify\nadd: olcAccess\n\
         olcAccess: {{0}}to dn.base=\"cn=a,ou=printq,{TREE}\" by users read\n"
    ));
    let denied = [("dslpaccept a", 3), ("dslpaccess -q a -a ann", 3), ("dslpprotocol a", 3)];
    assert_statuses(&host, &denied);
    host.write("root/etc/ldapsvc/system.print", "PRINTBINDPASSWD=wrong\n");
    assert_statuses(&host, &[("dslpreject b", 3), ("dslpsearch", 3)]);
    slapd.stop();
    let down = [
        ("dslpenable a", 6),
        ("dslpaccess -q a -a x", 6),
        ("dslpsearch", 4),
        ("dslpadmin -q a", 255),
    ];
    assert_statuses(&host, &down);
    host.ok("mkprtldap -c -U");
    assert_statuses(&host, &[("dslpenable a", 7), ("dslpaccess -q a -a x", 6), ("dslpsearch", 3)]);
}

#[test]
fn a_user_who_cannot_read_the_password_has_no_permission() {
    if !root_or_skip() {
        return;
    }
    let slapd = Slapd::prepared();
    let host = machine(&[&slapd], "");
    host.ok("dslpadmin -q a");
    let ran = host.run_as("nobody", "dslpreject a");
    assert_eq!(ran.status, 3);
    assert_has(&ran.stderr, "Only root can read the password");
}

#[test]
fn dslpaccess_moves_users_between_the_lists_and_loses_no_concurrent_change() {
    let slapd = Slapd::prepared();
    let host = machine(&[&slapd], "");
    let lists = || {
        let found = slapd.search("cn=q sysvlpAllow sysvlpDeny").replace("sysvlp", "");
        let mut lines: Vec<_> = found.trim().lines().skip(1).collect();
        lines.sort_unstable();
        lines.join(", ")
    };
    host.ok(
        "dslpadmin -q q; dslpaccess -q q -d 'sun!ann,sun!bob,eve'; dslpaccess -q q -a 'sun!all'",
    );
    assert_eq!(lists(), "Allow: sun!all, Deny: eve");
    assert_statuses(
        &host,
        &[
            ("dslpaccess -q q -d eve", 5),
            ("dslpaccess -q q -a a -d b", 1),
            ("dslpaccess -q q", 1),
            ("dslpaccess -q q -a 'sun!'", 1),
            ("dslpaccess -q nosuch -a a", 2),
            ("dslpaccess -q 'q,' -a a", 4),
            ("dslpaccess -q q -d all", 0),
        ],
    );
    assert_eq!(lists(), "Allow: none");
    host.ok("for user in a b c d e; do dslpaccess -q q -a $user & done; wait");
    assert_eq!(lists(), "Allow: a, Allow: b, Allow: c, Allow: d, Allow: e");
}

#[test]
fn dslpprotocol_sets_lists_and_removes() {
    let slapd = Slapd::prepared();
    let host = machine(&[&slapd], "");
    host.ok("dslpadmin -q q -s box; dslpprotocol -t hpnp -R n q; dslpprotocol -T 0 q; dslpprotocol -t HPNP -T 5 q");
    assert_eq!(host.ok("dslpprotocol -l -S q"), "hpnp:5:n\nbsd:0:2\n");
    assert_has(&slapd.search("cn=q"), "printer-uri: socket://box:9100\n");
    assert_statuses(
        &host,
        &[
            ("dslpprotocol -t hpnp -r q", 0),
            ("dslpprotocol -t hpnp -r q", 5),
            ("dslpprotocol -t s5 q", 1),
            ("dslpprotocol -R soon q", 1),
            ("dslpprotocol -l nosuch", 2),
        ],
    );
    assert_eq!(host.ok("dslpprotocol -l q"), "protocol bsd timeout 0 retry 2\n");
    let listed: Value = serde_json::from_str(&host.ok("dslpprotocol -l --json q")).unwrap();
    assert_eq!(listed["protocols"], json!([{"protocol": "bsd", "timeout": 0, "retry": 2}]));
    assert_has(&slapd.search("cn=q"), "printer-uri: lpd://box:515/q\n");
}

#[test]
fn dslpsearch_matches_on_printers_and_takes_its_text_literally() {
    let slapd = Slapd::prepared();
    let host = machine(&[&slapd], "");
    host.ok("dslpadmin -q a -P pa -L PCL,COLOR -l 'Hall (east), 2*'
        dslpadmin -q a -P pb -L PCL -l 'Room 21'
        dslpadmin -q b -P pb; dslpadmin -q bare");
    let found = |flags: &str| {
        let dns = host.ok(&format!("dslpsearch {flags}"));
        let names = dns.lines().map(|dn| dn.split(',').next().unwrap().replace("cn=", ""));
        names.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(found(""), "a b bare");
    assert_eq!(found("-q -p -o pcl"), "a \tpa \tpb b \tpb");
    assert_eq!(found("-o PCL,COLOR"), "a");
    assert_eq!(found("-P -o location=room,location=hall"), "pa pb");
    assert_eq!(found("-P -o \"location='(east), 2'\""), "pa");
    assert_eq!(found("-P -o 'location=2*'"), "pa");
    assert_eq!(found("-P -o 'location=x)(cn=*'"), "");
    assert_eq!(host.ok("dslpsearch -P -o COLOR"), format!("cn=pa,ou=printer,{TREE}\n"));
    let listed: Value = serde_json::from_str(&host.ok("dslpsearch --json -o COLOR")).unwrap();
    assert_eq!(listed["queues"][0]["printers"], json!([format!("cn=pa,ou=printer,{TREE}")]));
    assert_statuses(&host, &[("dslpsearch -q -P", 1), ("dslpsearch -o glossy", 1)]);
}

#[test]
fn listings_page_past_the_size_limit_or_say_that_they_cannot() {
    let slapd = Slapd::start_with(&Layout::with("olcSizeLimit: 100\nolcDbNoSync: TRUE\n"));
    prepare(&[&slapd]);
    let queue = |n| {
        format!(
            "dn: cn=q{n},ou=printq,{TREE}\nobjectClass: printerService\nobjectClass: sysvlpQueue\n\n"
        )
    };
    slapd.modify(&(0..1200).map(queue).collect::<String>());
    assert_eq!(slapd.search("dn").matches("dn: ").count(), 100);
    let host = machine(&[&slapd], "");
    assert_eq!(host.ok("dslpsearch").lines().count(), 1200);

    slapd.reconfigure("dn: olcDatabase={1}mdb,cn=config\nchangetype: modify\ndelete: olcLimits\n");
    let ran = host.run("dslpsearch");
    assert_eq!((ran.status, ran.stdout.as_str()), (2, ""));
    assert_has(&ran.stderr, "sizeLimitExceeded. Run mkprtldap -s");
}

#[test]
fn changes_pass_over_a_read_only_replica() {
    let mut provider = Slapd::start();
    let replica = Slapd::start_with(&Layout::following(&provider, None));
    replica.await_seed();
    prepare(&[&replica, &provider]);
    let host = machine(&[&replica, &provider], "");
    host.ok("dslpadmin -q q; dslpdisable q; dslpenable q; dslpreject -r last q");
    replica.await_entry("cn=q", "sysvlpRejectReason: last");
    provider.stop();
    assert_has(&host.ok("dslpsearch"), "cn=q,");
    assert_statuses(&host, &[("dslpaccept q", 6)]);
}
