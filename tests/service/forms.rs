//! Forms, character sets and print wheels.

use crate::support::{Pty, Service, assert_has};

const CHEQUE: &str = "Page length: 3.5i\nPage width: 7i\nNumber of pages: 2\nLine pitch: 8\nCharacter pitch: 12\n\
    Character set choice: english,mandatory\nRibbon color: magnetic\nComment:\nIn the safe\n\
    Alignment pattern: simple\nXXXX 0.00\n";

fn with_cheque_form() -> Service {
    let service = Service::start();
    service.write("cheque", CHEQUE);
    service.ok("lpforms -f cheque -F cheque");
    service
}

/// A printer type that takes print wheels.
pub fn add_daisy_type(service: &Service) {
    service.ok("echo 'wheely|a daisy-wheel printer, daisy, cols#80, lines#66, cr=\\r, ff=^L,' | tic -o root/etc/terminfo -");
}

#[test]
fn lpforms_lists_what_it_reads_and_changes_only_what_is_given() {
    let service = with_cheque_form();
    assert_eq!(service.ok("lpshut >/dev/null; lpforms -f cheque -l"), CHEQUE);
    service.ok(
        "lpsched; echo 'ribbon COLOR: red' | lpforms -f cheque -; lpforms -f plain - </dev/null",
    );
    assert_has(
        &service.fails("printf 'Page width: 90\\nLine pitch: x' | lpforms -f cheque -"),
        "standard input, line 2: Bad scaled number \"x\".",
    );
    assert_eq!(
        service.ok("lpforms -f all -l"),
        format!(
            "Form name: cheque\n{}\nForm name: plain\nPage length: 66\nPage width: 80\nNumber of pages: 1\nLine pitch: 6\n\
             Character pitch: 10\nCharacter set choice: any\nRibbon color: any\n",
            CHEQUE.replace("magnetic", "red")
        )
    );
    assert_has(&service.ok("lpforms -f cheque -l --json"), "\"ribbon\":\"red\"");
    assert_eq!(service.ok("lpforms -f all -x; lpstat -f; ls root/etc/lp/forms"), "");
    assert_has(&service.fails("lpforms -f cheque -l"), "Form \"cheque\" does not exist.");
}

#[test]
fn a_job_waits_for_its_form_and_nothing_else_prints_on_it() {
    let service = with_cheque_form();
    service.script_printer("p", "echo \"$1 $5 $CHARSET\"", "-T att5310 -o cpi=5 -f allow:cheque");
    service.ok("lp -dp -f cheque doc; lp -dp --wait doc");
    assert_has(
        &service.ok("lpstat -l"),
        "\tqueued for p, form cheque\n\twaiting: form cheque is not mounted on printer p\n",
    );
    assert_has(
        &service.fails("lpforms -f cheque -x"),
        "Form \"cheque\" is in use: request p-1 needs it.",
    );
    service.ok("lpadmin -p p -M -f cheque");
    service.await_idle();
    service.ok("lp -dp doc; lpshut; lpsched; lp -dp -f cheque --wait doc");
    assert_has(
        &service.ok("lpstat -l"),
        "waiting: form cheque is mounted on printer p, and this needs none",
    );
    assert_eq!(
        service.ok("lpstat -f cheque -l"),
        "form cheque is available to you, mounted on p\n\tPage length: 3.5i\n\tPage width: 7i\n\tNumber of pages: 2\n\
         \tLine pitch: 8\n\tCharacter pitch: 12\n\tCharacter set choice: english, mandatory\n\tRibbon color: magnetic\n\
         \tComment:\n\tIn the safe\n"
    );
    service.ok("lpadmin -p p -M -f none");
    service.await_idle();
    let on_form = "cpi=12 lpi=8 width=7i length=3.5i english";
    assert_eq!(
        service.read("p.out"),
        format!("p-2 cpi=5 \np-1 {on_form}\np-4 {on_form}\np-3 cpi=5 \n")
    );
}

#[test]
fn the_forms_values_reach_filters() {
    let service = with_cheque_form();
    service.script_printer("p", "cat $6", "-T att5310 -M -f cheque");
    service.ok(
        "printf 'Input types: x\\nCommand: echo\\nOptions: FORM * = *, CHARSET * = *, CPI * = *, LENGTH * = *\\n' | lpfilter -f show -
         lp -dp -f cheque -T x --wait doc",
    );
    assert_eq!(service.read("p.out"), "cheque english 12 3.5i\n");
}

#[test]
fn a_form_must_suit_the_printer_and_the_request() {
    let service = with_cheque_form();
    service.file_printer("p", "-T att5310");
    service.file_printer("laser", "-T ln03");
    assert_has(&service.fails("lp -dp -f cheque doc"), "The form or print wheel can't be used.");
    assert_has(
        &service.fails("lpadmin -p laser -f allow:cheque"),
        "Form \"cheque\": The following options can't be handled",
    );
    assert_has(
        &service.run("lpadmin -p p -M -f cheque").stderr,
        "warning: Form \"cheque\" is mounted, but is not allowed",
    );
    assert_has(
        &service.fails("lp -dp -f cheque -S french doc"),
        "The character set can't be used with the form.",
    );
    assert_has(&service.fails("lp -dp -f cheque -o cpi=10 doc"), "Illegal combination of options.");
    assert_has(
        &service.ok("lp -d any -f cheque --wait doc; cat root/var/spool/lp/logs/requests"),
        "z p\n",
    );
}

#[test]
fn the_alignment_dialogue_prints_patterns_and_then_the_waiting_jobs() {
    let (service, mut terminal) = (with_cheque_form(), Pty::open());
    service.file_printer("p", "-T att5310 -f allow:cheque -o banner=never");
    service.ok("lp -dp -f cheque doc");
    let mut lpadmin = service
        .shell(&format!("lpadmin -p p -M -f cheque -a <{0} >{0}", terminal.path))
        .spawn()
        .unwrap();
    let prompt = "Press return to print an alignment pattern [q to quit]: ";
    for (answer, patterns) in [("\n", 1), ("what\n", 2), ("y\n", 2), ("q\n", 3)] {
        let shown = terminal.read_through(prompt);
        assert_eq!(shown.contains("Sorry?"), answer == "y\n");
        assert_eq!(service.read("p.out").matches("XXXX 0.00\r\n").count(), patterns);
        assert!(!service.read("p.out").contains("hello"));
        assert_has(&service.ok("lpstat -p"), "\tmounting a form\n");
        terminal.send(answer);
    }
    assert!(lpadmin.wait().unwrap().success());
    service.await_idle();
    let output = service.read("p.out");
    let (patterns, job) = output.rsplit_once("\x1bc").unwrap();
    assert_eq!(patterns.matches("\x1bc").count(), 1);
    assert!(
        patterns.ends_with(&format!("{}\x1b(A\r\x0c", "\x1b(AXXXX 0.00\r\n".repeat(3))),
        "{patterns:?}"
    );
    assert!(job.ends_with("hello\r\n\r\x0c"));
}

#[test]
fn alignment_leaves_a_disabled_printer_disabled_and_warns_of_a_missing_pattern() {
    let service = with_cheque_form();
    service.ok("lpadmin -p p -v $HERE/p.out -T att5310 -f allow:all; echo | lpadmin -p p -M -f cheque -a -o filebreak");
    assert_eq!(service.read("p.out").matches("XXXX 0.00\r\n\r\x0c").count(), 2);
    assert_eq!(service.ok("lpstat -a -p | grep -v since"), "\tnew destination\n\tnew printer\n");
    let ran =
        service.run("lpforms -f plain - </dev/null; lpadmin -p p -M -f plain -a; lpstat -f plain");
    assert_has(&ran.stderr, "warning: Form \"plain\" has no alignment pattern.");
    assert_has(&ran.stdout, "mounted on p");
}

#[test]
fn a_character_set_goes_by_number_name_or_alias() {
    let service = Service::start();
    service.file_printer("p", "-T att5310 -S 'cs0=american, english=british' -o banner=never");
    service.ok("for set in cs1 english british; do lp -d any -S $set --wait doc; done");
    assert_eq!(service.read("p.out"), "\x1bc\x1b[20l\r\x1b(Ahello\r\n\r\x0c".repeat(3));
    assert_eq!(
        service.ok("lpstat -S british -l"),
        "character set british\n\tavailable on:\n\t\tp (as english)\n"
    );
    assert_has(&service.fails("lp -dp -S klingon doc"), "can't be handled: -S character-set");
    assert_has(&service.fails("lpadmin -p p -S klingon=k"), "Bad character set \"klingon=k\".");
    assert_has(&service.fails("lpadmin -p p -M -S pica"), "does not take print wheels");
}

#[test]
fn a_job_waits_for_its_wheel_and_others_take_any() {
    let service = Service::start();
    add_daisy_type(&service);
    service.script_printer("p", "echo $1 $CHARSET", "-T wheely");
    assert_has(&service.fails("lp -dp -S elite doc"), "The form or print wheel can't be used.");
    service.ok("lpadmin -p p -S pica,elite; lpadmin -p p -M -S pica; lp -dp -S elite doc; lp -dp --wait doc; lpshut; lpsched");
    assert_has(
        &service.ok("lpstat -l"),
        "charset elite\n\twaiting: print wheel elite is not mounted on printer p\n",
    );
    assert_eq!(service.ok("lpstat -S"), "print wheel elite\nprint wheel pica, mounted on p\n");
    assert_has(&service.ok("lpstat -lp"), "\tPrint wheels:\n\t\tpica (mounted)\n\t\telite\n");
    service.ok("lpadmin -p p -M -S elite");
    service.await_idle();
    assert_eq!(service.read("p.out"), "p-2\np-1\n");
}
