//! `sysvlp import printcap`.

use crate::assert_has_all;
use crate::support::{Service, TcpPrinter, assert_has};

#[test]
fn a_bsd_printcap_keeps_its_aliases_and_runs_its_input_filter() {
    let service = Service::start();
    service.write("filter", "#!/bin/sh\necho \"$1 $2 $3\"; tr a-z A-Z\n");
    service.write("printcap", format!(
        "# The line printer\nlp|line|Line printer, room 4:\\\n\t:lp={here}/paper:if={here}/filter:\\\n\
         \t:pw#80:af=/var/adm/lpacct:tc=common:\ncommon:sh:mx#0:pw#132:\n\
         far:lp=:rm=127.0.0.1:rp=raw:sd=/var/spool/far:\nloop:lp=/dev/null:tc=loop:\nempty:sd=/x:\n",
        here = service.path("").display()
    ));
    let ran = service.run("chmod +x filter; ./sysvlp import printcap printcap");
    assert_has_all(
        &ran.stdout,
        &[
            "printer lp: added\n\tNot carried over: af=/var/adm/lpacct.",
            "printer loop: left out\n\tIts tc= references go round in a circle",
            "printer empty: left out",
            "4 added, 0 replaced, 0 kept, 2 left out; notes: 3.",
        ],
    );
    assert_has_all(
        &service.ok("lpstat -d -v -D -p"),
        &["destination: lp\n", "lpd://127.0.0.1/raw\n", "Line printer, room 4"],
    );
    service.ok("lp -d line -n2 --wait doc; lp -o raw --wait doc");
    assert_eq!(service.read("paper"), "-w80 -l66 -i0\nHELLO\n".repeat(2) + "-c -w80 -l66\nHELLO\n");
}

#[test]
fn an_lprng_printcap_keeps_its_includes_and_pools() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    service.write("etc/more", "far:lp=%P@127.0.0.1%2515:send_data_first\npipe:lp=|/opt/fax -q\n");
    service.write(
        "etc/printcap",
        format!(
            ".common:sd=/var/spool/lpd/%P:sh:mx=0\nlaser:client:lp=laser@127.0.0.1\n\
         laser:server\n  :tc=.common\n  # the jet\n  :lp=127.0.0.1%{}\nlaser:cm=Second floor\n\
         pool:sv=laser,far\ninclude /etc/lprng/more\n",
            printer.port
        ),
    );
    assert_has(
        &service.run("./sysvlp import printcap .").stdout,
        "Its device is the program /opt/fax -q.",
    );
    assert_has_all(
        &service.ok("lpstat -c -v -D -p"),
        &["pool:\n\tlaser\n\tfar\n", "lpd://127.0.0.1:2515/far\n", "Second floor"],
    );
    service.ok("lp -d laser doc");
    assert_eq!(printer.text(), "hello\n");
    service.write("mixed", b"a|Caf\xe9 1:lp=/dev/null\nb|Caf\xc3\xa9 2:lp=/dev/null\n");
    assert_has_all(
        &service.ok("./sysvlp import printcap mixed; lpstat -D -p a,b"),
        &["Line 1 is not UTF-8", "Café 1", "Café 2"],
    );
    assert_has(
        &service.fails("echo include $HERE/self >self; ./sysvlp import printcap self"),
        "includes itself",
    );
}
