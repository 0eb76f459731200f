//! `sysvlp import sysv`.

use crate::assert_has_all;
use crate::support::{Service, TcpPrinter, assert_has};

fn solaris(service: &Service, port: u16) {
    let invoices = format!(
        "Banner: on:Always\nContent types: simple\nDevice: {}\nInterface: /opt/local/invoice\n\
         Printer type: pcl\nCPI: 12\nFault: wait\nModules: ldterm\nOptions: tray=2\n",
        service.path("paper").display()
    );
    let network = format!(
        "Banner: off\nContent types: any\nDevice: /dev/null\nInterface: /usr/lib/lp/model/netstandard\n\
         Printer type: no-such-type\nOptions: dest=127.0.0.1:{port},protocol=tcp,timeout=5\n"
    );
    let alert = "export TERM; TERM='sun'\n## YOUR COMMAND STARTS HERE -- DON'T TOUCH ABOVE!!\nmail ops\n\
                 ## YOUR COMMAND ENDS HERE -- DON'T TOUCH BELOW!!\nexit\n";
    let filters = ":any:any:lower:upper:simple:slow:tr a-z A-Z:\n:any:any:x:gone:y:slow:/opt/gone:\nbroken\n\
        :any:any:simple:postprint:postscript:slow:/usr/lib/lp/postscript/postprint:\n\
        :any:any:daisy:postdaisy:postscript:slow:/usr/lib/lp/postscript/postdaisy:\n";
    let files = [
        ("printers/invoices/configuration", invoices.as_str()),
        ("printers/invoices/comment", "Accounts\n"),
        ("printers/invoices/users.deny", "eve\n"),
        ("printers/invoices/forms.allow", "cheque\n"),
        ("printers/invoices/alert.sh", alert),
        ("printers/invoices/alert.vars", "1\n15\n"),
        ("interfaces/invoices", "#!/sbin/sh\necho \"[$5]\"; cat $6\n"),
        ("printers/net/configuration", &network),
        ("printers/net/users.deny", ""),
        ("interfaces/net", "exec /usr/lib/lp/bin/netpr\n"),
        ("printers/far/configuration", "Remote: 127.0.0.1!raw\n"),
        ("printers/modem/configuration", "Dial: 5551234\n"),
        ("classes/all-floors", "net\ninvoices\n"),
        ("forms/cheque/describe", "Page length: 21\nRibbon color: magnetic\n"),
        ("forms/cheque/comment", "In the safe\n"),
        ("forms/cheque/align_ptrn", "XXXX 0.00\n"),
        ("forms/cheque/deny", "eve\n"),
        ("pwheels/elite/alert.sh", alert),
        ("filter.table", filters),
        ("users", "25\n5:\n0:\tann\n"),
        ("Systems", "+:x:-:s5:-:n:10:-:-:Allow all\n127.0.0.1:x:-:bsd:-:n:10:-:-:ERP\n"),
    ];
    files.iter().for_each(|(name, content)| service.write(&format!("old/etc/lp/{name}"), content));
    service.write(
        "old/etc/printers.conf",
        "invoices|inv:\\\n\t:bsdaddr=sun,invoices,Solaris:\n_default:\\\n\t:use=invoices: # since May\n\
         depot:\\\n\t:printer-uri-supported=lpd\\://127.0.0.1/printers/lp3#Solaris:\\\n\t:description=Depot:\n\
         yard:bsdaddr=127.0.0.1,y,Solaris\n",
    );
    service.write(
        "old/var/spool/lp/system/pstatus",
        "+==========\ninvoices\nenabled accepting\n0 0\nnew printer\nnew destination\n\ncheque\n\
         +==========\nfar\ndisabled rejecting\n0 0\nno\\\npaper\nmoved\n\n\n",
    );
}

#[test]
fn a_solaris_tree_prints_with_its_own_scripts_forms_and_filters() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    solaris(&service, printer.port);
    assert_has(&service.run("./sysvlp import sysv old -n").stdout, "no-such-type");
    assert_eq!(service.ok("lpstat -v -f"), "");
    let ran = service.run("./sysvlp import sysv old/etc/lp");
    assert_eq!(ran.status, 1, "{ran:?}");
    assert_has_all(
        &ran.stdout,
        &[
            "printer modem: left out\n\tIt is reached by dialling 5551234.",
            "filter gone: added\n\tThe program /opt/gone is not installed.",
            "filter on line 3: left out",
            "filter postprint: kept",
            "filter postdaisy: left out",
            "Not carried over: modules=ldterm. Linux has no STREAMS modules.",
            "Not carried over: its netstandard script.",
            "Not carried over: the printer types: ",
            "Not carried over: the entry that admits every host.",
        ],
    );
    service.ok("mv old gone; lpshut; lpsched");
    assert_has_all(
        &service.ok(
            "lpstat -t -l; lpforms -f cheque -l; lpusers -l; lpsystem -l; lpadmin -S elite -A list",
        ),
        &[
            "system default destination: invoices\n",
            "members of class all-floors:\n\tnet\n\tinvoices\n",
            "members of class inv:\n\tinvoices\n",
            "device for depot: lpd://127.0.0.1/lp3\n",
            "device for yard: lpd://127.0.0.1/y\n",
            "\tno paper\n",
            "\tmoved\n",
            "Form mounted: cheque\n",
            "On fault: mail to ops every 15 minutes\n\tAfter fault: wait\n\tUsers denied:\n\t\teve\n",
            "Comment:\nIn the safe\nAlignment pattern: simple\nXXXX 0.00\n",
            "Default priority: 25\n",
            "ERP",
            "Upon any being queued: mail to ops once",
        ],
    );
    service.ok("lp -f cheque -T lower --wait doc; lp -d net doc");
    assert_has_all(&service.read("paper"), &["[tray=2 ", "length=21", "HELLO\n"]);
    assert_has(&printer.text(), "hello");
    assert_has(&service.run("./sysvlp import sysv gone").stdout, "\n0 added, 0 replaced, ");
    assert_has(
        &service.run("./sysvlp import sysv gone --replace").stdout,
        "printer invoices: replaced",
    );
    assert_has(&service.fails("./sysvlp import sysv root"), "is this service's own configuration");
}
