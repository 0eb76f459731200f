//! Java, LibreOffice and Samba, with no settings of their own, on a machine that has CUPS's socket.

use crate::support::{Service, assert_has, root_or_skip};

#[test]
fn java_lists_the_queues_whichever_of_the_addresses_of_cups_answers() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("");
    service.write("PrintWithJava.java", include_str!("../remote/PrintWithJava.java"));
    let script = "lpadmin -p p -v $HERE/p.out -m raw -E -d p; lpadmin -p laser -v /dev/null -T pcl
        javac PrintWithJava.java
        for flags in '--http 127.0.0.1:631' '--cups-socket /run/cups/cups.sock'; do
            : >p.out; lpsched $flags >&2; java -Djava.awt.headless=true -cp . PrintWithJava doc
            has_printed() { [ $(grep -c hello p.out) = 2 ]; }; await has_printed; lpshut >&2
        done";
    assert_eq!(
        service.on_own_machine(&[], script),
        "p accepting-jobs 0\nlaser not-accepting-jobs 0\n".repeat(2)
    );
}

#[test]
fn libreoffice_prints_a_letter_on_the_paper_of_the_queue() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("");
    service.write("letter.txt", "Dear Müller\n");
    let script = "lpsched --cups-socket /run/cups/cups.sock >&2; lpadmin -p laser -v $HERE/p.out -T PS -o duplex -o banner=never -E
        soffice --headless --pt laser letter.txt >&2; await grep -q laser-1, root/var/spool/lp/logs/requests
        gs -q -dBATCH -dNOPAUSE -sDEVICE=bbox p.out 2>&1 | grep ^%%Bound";
    let ink = service.on_own_machine(&[], script);
    assert!(ink.starts_with("%%BoundingBox: 5") && ink.lines().count() == 1, "{ink}");
    assert_has(&service.read("p.out"), "/Duplex true");
}

#[test]
fn samba_lists_the_queues_prints_and_reads_the_jobs_through_libcups() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("user = 'lp'");
    service.configure_samba(
        "printing = cups\nprintcap name = cups\nprintcap cache time = 1\nmap to guest = bad user\nlpq cache time = 0\nlog level = 3\nserver min protocol = NT1\nclient min protocol = NT1\n\
         [printers]\npath = $HERE/smb\nprintable = yes\nguest ok = yes\ncups options = raw\n",
    );
    // Only Samba's log tells how many jobs it has read.
    let script = "lpsched --cups-socket /run/cups/cups.sock >&2; lpadmin -p laser -v $HERE/p.out -T pcl -D 'Front desk' -E; disable laser >&2
        mount -t tmpfs none /var/log/samba; mkdir /run/samba; smbd -s $HERE/smb.conf -D; printf 'from Windows' >report
        /usr/libexec/samba/samba-bgqd -s $HERE/smb.conf -F >&2 &
        smb() { smbclient -s smb.conf -N -U% //127.0.0.1/laser \"$@\"; }
        is_listed() { smbclient -s smb.conf -N -U% -L 127.0.0.1 | grep 'laser.*Front desk'; }; await is_listed
        await smb -c 'print doc'; smb -c 'print report' >&2
        has_read_all() { smb -m NT1 -c queue; grep -rq '2 jobs in queue for laser' /var/log/samba; }; await has_read_all
        cancel laser-1 >&2; lpstat -o
        lpenable laser >&2; await grep -q Windows p.out";
    assert_has(&service.on_own_machine(&["samba"], script), "laser-2                 nobody ");
    assert_eq!(service.read("p.out"), "from Windows");
}
