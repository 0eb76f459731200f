//! `smb://` devices, against a real smbd.

use crate::support::{Service, assert_has, root_or_skip};

#[test]
fn a_share_gets_each_job_once_and_its_password_shows_nowhere() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("user = 'lp'");
    service.configure_samba(
        "load printers = no\n[folder]\npath = $HERE/smb\nwritable = yes\n[Front Desk]\npath = $HERE/smb\nprintable = yes\nprinting = bsd\nlpq command = true\n\
         print command = cat %s >>$HERE/smb/paper; ps axeww >>$HERE/smb/processes\n",
    );
    service.write("login", "\u{feff}Username = daemon\r\npassword = p@ss;s3cret\r\n");
    let script = "mount -t tmpfs none /var/log/samba; mkdir /run/samba; lpsched
        printf 'p@ss;s3cret\\np@ss;s3cret\\n' | smbpasswd -c smb.conf -sa daemon
        lpadmin -p p -E -m raw -v 'smb://daemon:wrong-s3cret@127.0.0.1/Front%20Desk' -o retry=1; lp -d p doc
        says() { lpstat -p p | grep \"$1\"; }; await says REFUSED
        smbd -s $HERE/smb.conf -D; await says LOGON_FAILURE; lpstat -p p
        lpadmin -p p --login login; await grep -q hello smb/paper
        lpadmin -p p -v 'smb://daemon:p%40ss%3Bs3cret@127.0.0.1/Front%20Desk'; printf 'a\\n\\0b' | lp -d p -n 2 --wait
        has_all() { [ $(wc -c <smb/paper) = 14 ]; }; await has_all
        lpadmin -p p -v smb://127.0.0.1/folder; lp -d p doc; await says 'is a folder'; cancel -a; lpadmin -p p -v smb://127.0.0.1/Front%20Desk
        lpadmin -p p smb://ann:s3cret@host/q 2>&1 || lpadmin -p p -v smb:/ann:s3cret@host/q 2>&1 || true
        lpstat -t -l; lpoptions -p p; lpstat --json -p; cat root/var/spool/lp/logs/* smb/processes root/etc/lp/printers/p/configuration";
    let shown = service.on_own_machine(&["samba"], script);
    assert_eq!(service.read("smb/paper"), "hello\na\n\0ba\n\0b");
    assert_has(&shown, "device for p: smb://127.0.0.1/Front%20Desk\n");
    assert!(!shown.contains("s3cret") && !service.read("mail").contains("s3cret"), "{shown}");
    assert_has(
        &service.run_as("daemon", "cat root/etc/lp/printers/p/login").failed("reading"),
        "denied",
    );
}
