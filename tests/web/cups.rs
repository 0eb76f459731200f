//! A desktop's `cupsd`, whose queue prints here through its own IPP backend.

use crate::peers::{Daemon, peer};
use crate::site::Site;
use crate::support::{assert_has, free_port, wait_until};

#[test]
fn a_cups_queue_prints_through_it_and_hears_how_each_job_ends() {
    let (site, port) = (Site::start(), free_port());
    let folder = site.path("cups").display().to_string();
    let mut files = String::new();
    for key in ["ServerRoot", "RequestRoot", "CacheDir", "StateDir", "DataDir", "ServerBin"] {
        files += &format!("{key} {folder}\n");
    }
    for key in ["TempDir", "Printcap", "AccessLog", "ErrorLog", "PageLog"] {
        files += &format!("{key} {folder}/{key}\n");
    }
    site.write("cups/cups-files.conf", files);
    site.write(
        "cups/cupsd.conf",
        format!(
            "Listen 127.0.0.1:{port}\nBrowsing No\nLogLevel info\n\
             <Policy default>\n<Limit All>\nOrder deny,allow\n</Limit>\n</Policy>\n"
        ),
    );
    site.write("cups/mime/mime.types", "application/octet-stream\napplication/vnd.cups-raw\n");
    site.write(
        "cups/printers.conf",
        format!(
            "<Printer desk>\nDeviceURI {}?snmp=false\nState Idle\nAccepting Yes\n</Printer>\n",
            site.printer_uri("p")
        ),
    );
    site.ok(&format!(
        "cd cups; mkdir TempDir backend daemon; cp {} backend; cp {} daemon; chmod 755 backend/*",
        peer("cups-daemon/usr/lib/cups/backend/ipp"),
        peer("cups-daemon/usr/lib/cups/daemon/cups-exec"),
    ));
    let cupsd = peer("cups-daemon/usr/sbin/cupsd");
    let start = format!("exec {cupsd} -f -c {folder}/cupsd.conf -s {folder}/cups-files.conf");
    let _cupsd = Daemon::listening(&site, &start, port);

    let data: Vec<u8> = (0..3_000_000u32).map(|at| (at % 253) as u8).collect();
    site.write("data", &data);
    let ask = |flags: &str, test: &str| {
        site.ok(&format!("ipptool -tv {flags} ipp://127.0.0.1:{port}/printers/desk ipptool/{test}"))
    };
    ask("-f data", "print-job.test");
    site.await_file("cups/ErrorLog", "[Job 1] Job completed.");
    assert!(site.bytes("p.out") == data);
    assert_has(&site.log_entry("p-1"), "127.0.0.1!");

    site.add_form();
    site.ok("lpadmin -p p -M -f cheque");
    ask("-f doc", "print-job.test");
    wait_until("the second job", || site.queue() == ["p-2"]);
    ask("", "cancel-current-job.test");
    site.await_idle();
    assert!(site.bytes("p.out") == data);
}
