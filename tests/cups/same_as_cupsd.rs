//! One caller, run against cupsd and against the service.

use crate::servers::{IN_DIALECT, with_clients_of};
use crate::support::Service;

/// What Ansible, Puppet, Salt, Chef, Checkmk and CUPS's own tests run. Each line's output and status count.
const COMMAND_LINES: &str = r#"lpstat -d
lpadmin -p Q -E -v file:///dev/null -D 'Front desk' -L 'Büro 3'
lpadmin -p far -v lpd://127.0.0.1 -u allow:ann,bob -E
lpadmin -p net -v 'socket://127.0.0.1:1/?snmp=false' -E
lpadmin -p net -o printer-is-shared=false -d net
lpadmin -p Q -c K
lpadmin -p K -E -D Pool -L Hall
lpstat -d
lpadmin -d q
lpstat -d -v -a -e
lpstat -c K
lpstat -p
lpstat -p nosuch
lpadmin -p far -u allow:cy
lpstat -l -p far | sed -n '/Users/,/Forms/p'
lpstat -l -p Q | grep -E 'Description|Location|After fault|Connection|Alerts'
lpoptions -p net | tr ' ' '\n' | grep -E '^(device-uri|printer-is-shared|printer-info)='
lpoptions -p Q | grep -oE "printer-(location|make-and-model)='[^']*'"
cupsdisable -r 'No toner' Q
cupsreject -r Away far
lp -d far doc
lp doc
lp -d Q -H hold <doc
lp -d Q -q 80 -t Urgent doc
lp -d Q -q 1 -o job-hold-until=indefinite doc
lpr -PQ '-J From Java' -#2 '-o media=A4' doc
lpstat -p -a
lpstat -o
lpstat -o Q -u nobody | wc -l
lpstat -l -o | grep -c job-hold-until-specified
lp -i 2 -H release
lp -i Q-1 -H hold
lpstat -l -o | grep -E '^Q|Alerts'
lpq -P Q | cut -c1-24
lpmove 5 K
lpstat -o K
cancel Q
lprm -P Q 4
cancel 99
lpstat -o
lpstat -W completed -o | cut -d' ' -f1 | sort
cancel -a Q
lpstat -o | cut -d' ' -f1
cancel -a -x
lpstat -o
cupsenable Q
cupsaccept far
lp -d Q -H 00:00 doc
lpstat -o | wc -l
cupsdisable -c Q
lpstat -o
lpadmin -p Q -r K
lpadmin -x far
lpstat -e"#;

/// Without the digits of dates, which differ from run to run.
fn transcript(service: &Service, start: &str, script: &str) -> Vec<String> {
    let dates = "s/[A-Z][a-z]{2} [A-Z][a-z]{2} [ 0-9]{2} [0-9:]{8} [0-9]{4}/DATE/";
    service.write("caller", script);
    service
        .ok(&format!("{start} sh caller | sed -E '{dates}'"))
        .split("\n$ ")
        .map(Into::into)
        .collect()
}

#[track_caller]
fn assert_same(ours: &[String], theirs: &[String]) {
    let differences: Vec<_> = ours.iter().zip(theirs).filter(|(one, other)| one != other).collect();
    assert!(
        differences.is_empty() && ours.len() == theirs.len(),
        "ours, then CUPS's: {differences:#?}"
    );
}

#[test]
fn command_lines_give_the_same_with_our_commands_and_with_those_of_cups() {
    let step =
        |(number, line)| format!("echo '$ line {number}'; {line} 2>/dev/null; echo status $?\n");
    let script: String = (1..).zip(COMMAND_LINES.lines()).map(step).collect();
    let (scratch, clients) = (Service::unstarted(""), with_clients_of("$HERE/socket"));
    let _cupsd = scratch.cupsd();
    let expected = transcript(&scratch, &clients, &script);
    assert!(expected.concat().contains("request id is Q-4 (1 file(s))"), "{expected:#?}");
    assert_same(&transcript(&Service::with_socket(""), &clients, &script), &expected);
    assert_same(&transcript(&Service::start(), IN_DIALECT, &script), &expected);
}

#[test]
fn pycups_sees_the_same() {
    let run = |service: &Service| {
        service.write("caller.py", include_str!("with_pycups.py"));
        transcript(service, &with_clients_of("$HERE/socket"), "/usr/bin/python3 caller.py 2>&1")
    };
    let scratch = Service::unstarted("");
    let _cupsd = scratch.cupsd();
    let expected = run(&scratch);
    assert!(expected.last().unwrap().starts_with("the end"), "{expected:#?}");
    assert_same(&run(&Service::with_socket("")), &expected);
}
