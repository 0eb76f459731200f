//! The stock models and their helpers.

use crate::support::{Pty, Service, assert_has, login};

fn without_job_details(output: &str) -> String {
    let is_detail = |line: &&str| {
        line.contains("Printed:") || line.contains("Job number:") || line.contains(" moveto <")
    };
    output.split_inclusive('\n').filter(|line| !is_detail(line)).collect()
}

#[test]
fn the_script_and_its_stand_in_give_the_same_bytes() {
    let service = Service::start();
    service.write("mixed", "unix\ndos\r\n\rover\ttab\r");
    service.write("binary", "\x1b*b\0\n\r\n");
    service.write("ps", "%!PS\nshowpage\n");
    let cases = [
        ("", "-t 'a title' -n2 doc mixed binary"),
        ("-T att5310 -o cpi=12", "-o 'lpi=8 width=7i length=40 nofilebreak' -S english doc mixed"),
        ("-T citoh", "-o 'nobanner unheard=of' -o stty=-onlcr mixed"),
        ("-T diablo1620", "-r mixed"),
        ("-T escp -I zpl", "-t -dash -T zpl -n2 mixed"),
        ("-T pcl -I pcl", "-T pcl binary binary"),
        ("-T PS-b -I postscript", "-n2 ps"),
        ("-m raw", "-n2 -o anything mixed binary"),
    ];
    for (index, (printer, job)) in cases.into_iter().enumerate() {
        let [stock, script] = ["stock", "script"].map(|way| {
            let name = format!("{way}{index}");
            service.file_printer(&name, printer);
            if way == "script" {
                service.ok(&format!(
                    "sed -i '2i touch '$HERE/ran{index} root/etc/lp/interfaces/{name}"
                ));
            }
            let ran = service.run(&format!("lp -d {name} --wait {job}"));
            assert_eq!(ran.status, 0, "{ran:?}");
            (
                without_job_details(&service.read(&format!("{name}.out"))),
                ran.stderr.contains("unheard=of"),
            )
        });
        assert!(service.path(&format!("ran{index}")).exists());
        assert_eq!(stock, script, "{printer} {job}");
    }
}

#[test]
fn they_are_the_same_on_a_serial_line_too() {
    let service = Service::start();
    service.write("mixed", "unix\ndos\r\n");
    for edit in [":", "echo '#' >>root/etc/lp/interfaces/p"] {
        let mut line = Pty::open();
        service.ok(&format!(
            "lpadmin -p p -m standard -v {} -T att5310 -o stty='19200 -ixon' -E; {edit}",
            line.path
        ));
        service.ok("lp -dp -o 'nobanner length=3' --wait mixed");
        assert_eq!(
            line.read_through("\r\n\r\x0c"),
            "\x1bc\x1b[20l\r\x1b[0r\x1b[;2r\x0cunix\r\ndos\r\n\r\x0c"
        );
        let settings = service.ok(&format!("stty -a -F {}", line.path));
        ["speed 19200 baud", " -ixon ", "\nopost -olcuc -ocrnl onlcr", " -echo "]
            .iter()
            .for_each(|word| assert_has(&settings, word));
        assert_has(
            &service.fails("lp -dp -o stty=bogus --wait doc"),
            "Bad stty setting \"bogus\".",
        );
    }
}

#[test]
fn an_unedited_stock_script_starts_no_process() {
    let service = Service::start();
    service.file_printer("p", "-T pcl");
    service.file_printer("r", "-m raw");
    service.ok("rm root/usr/lib/lp/bin/*; lp -dp --wait doc; lp -dr --wait doc");
    assert!(service.read("p.out").ends_with("hello\r\n\r\x0c"));
    assert_eq!(service.read("r.out"), "hello\n");
}

#[test]
fn standard_sets_up_prints_a_banner_and_breaks_between_files() {
    let service = Service::start();
    service.file_printer("p", "-T escp");
    service.ok("lp -dp -t Payroll -o cpi=12 -S germany --wait doc doc");
    let border = "#####\r\n".repeat(5);
    assert_eq!(
        without_job_details(&service.read("p.out")),
        format!(
            "\x1b@\r\x12\x1bM{border}#####       User: \x1bW1{}\x1bW0\r\n#####\r\n#####      Title: \x1bW1Payroll\x1bW0\r\n\
             #####\r\n#####\r\n{border}\x0c\x1bR\x02hello\r\n\r\x0chello\r\n\r\x0c",
            login()
        )
    );
    assert_has(&service.read("p.out"), "##### Job number: \x1bW1p-1\x1bW0\r\n");
}

#[test]
fn text_gets_one_carriage_return_a_line_and_other_data_none() {
    let service = Service::start();
    service.file_printer("p", "-o banner=never -I simple,zpl");
    service.ok("printf '\\na\\r\\nb\\n' >text; printf '\\0\\n' >image; lp -dp text; lp -dp image; lp -dp -Tzpl text; lp -dp -o raw --wait text");
    assert_eq!(service.read("p.out"), "\r\na\r\nb\r\n\0\n\na\r\nb\n\na\r\nb\n");
}

#[test]
fn raw_changes_not_one_byte_on_a_serial_line() {
    let (service, mut line) = (Service::start(), Pty::open());
    service.write("data", "a\n\tb\r\n\x04\0end");
    service.ok(&format!("lpadmin -p p -m raw -v {} -E; lp -dp -T whatever --wait data", line.path));
    assert_eq!(line.read_through("end"), "a\n\tb\r\n\x04\0end");
}

#[test]
fn a_stopped_text_job_is_marked_on_the_paper() {
    let service = Service::start();
    service.ok("yes line | head -c 3000000 >big");
    for edit in [":", "echo '#' >>root/etc/lp/interfaces/p"] {
        let mut line = Pty::open();
        service
            .ok(&format!("lpadmin -p p -m standard -v {} -o banner=never -E; {edit}", line.path));
        let id = service.submit("-dp -n 1000 big");
        line.await_data();
        let mut cancel = service.shell("cancel p >/dev/null").spawn().unwrap();
        assert!(
            line.read_through("canceled\r\n\x0c")
                .ends_with(&format!("\r\n##### Job {id}\r\n##### suspended or canceled\r\n\x0c"))
        );
        assert!(cancel.wait().unwrap().success());
    }
}

#[test]
fn the_helpers_keep_their_classic_contracts() {
    let service = Service::start();
    let helper =
        |script: &str| service.run(&format!("PATH=$LP_ROOT/usr/lib/lp/bin:$PATH; {script}"));
    let set = helper("TERM=att5310 lp.set 12 5 '' '' english");
    assert_eq!(
        (set.status, set.stdout.as_str(), set.stderr.as_str()),
        (0, "\x1b[2w\x1b(A", "  V      \n")
    );
    assert_eq!(helper("TERM=nosuch lp.set 12 '' '' '' ''").status, 1);
    assert_eq!(helper("lp.cat 0 <doc").stdout, "hello\n");
    assert_eq!(helper("lp.cat <doc >/dev/full").status, 129);
    assert_eq!(
        helper("{ lp.cat </dev/zero; echo $? >&2; } | true").stderr.lines().last(),
        Some("8")
    );
    assert_eq!(helper("mkfifo stuck; lp.cat 100000 </dev/zero 1<>stuck").status, 6);
    assert_eq!(helper("echo trouble | lp.tell p").status, 90);
    assert_eq!(helper("drain.output 500").status, 0);
}
