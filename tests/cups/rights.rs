//! Who may list, print and administer over IPP.

use crate::peers::peer;
use crate::servers::with_clients_of;
use crate::support::{Service, assert_has, root_or_skip};

#[test]
fn a_name_that_is_only_claimed_never_administers() {
    let service = Service::unstarted("");
    let clients = with_clients_of(&format!("127.0.0.1:{}", service.start_with_http()));
    service.file_printer("p", "-m raw");
    let run = |script: &str| service.run(&format!("{clients} export CUPS_USER=root; {script}"));
    assert_eq!(run("lpstat -e").succeeded("listing"), "p\n");
    run("lp -d p doc").failed("printing from a host that is not admitted");
    service.ok("lpsystem 127.0.0.1; lp -d p -H hold doc");
    run("lp -d p -H hold doc").succeeded("printing");
    for line in [
        "cupsdisable p",
        "cupsreject p",
        "lpadmin -x p",
        "lpadmin -d p",
        "lpadmin -p p -L x",
        "cancel -a",
        "cancel -a -x",
        "lpmove p p",
    ] {
        let said = run(line).failed(line);
        assert!(
            said.contains("Only an administrator") || said.contains("forbidden"),
            "{line}: {said}"
        );
    }
    run("cancel 1").failed("cancelling the local root's job");
    run("cancel -a -u root").succeeded("cancelling its own");
    assert_eq!(service.queue(), ["p-1"]);
}

#[test]
fn the_local_socket_knows_its_callers_from_the_kernel() {
    if !root_or_skip() {
        return;
    }
    let service = Service::with_socket("user = 'lp'");
    service.script_printer("p", "echo \"$(id -un) $2 $3\"", "");
    service.ok(&format!("cp -r {} .", peer("cups-client/usr")));
    let as_daemon = |script: &str| {
        service.run_as(
            "daemon",
            &format!("export CUPS_SERVER=$HERE/socket PATH=$HERE/usr/bin:$HERE/usr/sbin; {script}"),
        )
    };
    as_daemon("lp -U root -d p -t \"It's mine\" doc").succeeded("printing");
    service.await_file("p.out", "daemon daemon It's mine\n");
    service.cups("lp -U games -d p -t \"It's his\" doc; lp -d p -H hold -t Secret doc");
    service.await_file("p.out", "games games It_s his\n");
    assert_has(&as_daemon("cupsdisable -U root p").failed("disabling"), "forbidden");
    assert_has(&as_daemon("cancel -U root 3").failed("cancelling"), "another user");
    assert_eq!(service.queue(), ["p-3"]);
}

#[test]
fn a_token_administers_over_tls_until_it_is_revoked() {
    let service = Service::unstarted("[http]\ncertificate = 'server.pem'");
    service.ok("cd root/etc/lp; openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=localhost -keyout key -out server.pem; cat key >>server.pem");
    let port = service.start_with_http();
    let [admin, plain] = ["ansible --admin", "erp"]
        .map(|flags| service.ok(&format!("./sysvlp token add {flags}")).trim().to_owned());
    let call = |token: &str, call: &str| {
        let ask_once =
            format!("answers = ['', '{token}']\ncups.setPasswordCB(lambda _: answers.pop())");
        service.write(
            "call.py",
            format!("import cups\n{ask_once}\ncups.Connection('127.0.0.1', {port}).{call}"),
        );
        service.run("HOME=$HERE CUPS_SERVERROOT=$HERE/client /usr/bin/python3 call.py")
    };
    let add = "addPrinter('p', device='socket://127.0.0.1:1', location='Hall')";
    for token in ["wrong", &plain] {
        call(token, add).failed(token);
    }
    call(&admin, add).succeeded("adding");
    assert_has(&service.ok("lpoptions -p p"), "printer-location=Hall");
    call(&admin, "addPrinter('file', device='file:/dev/full')").failed("a file");
    service.await_file("root/var/spool/lp/logs/lpsched", "A token cannot");

    let mut pause = lpsystem::ipp::message::Writer::new(0x10);
    pause.text(lpsystem::ipp::message::URI, "printer-uri", "ipp://localhost/printers/p");
    service.write("pause", pause.finish());
    let post = |scheme: &str| {
        service.ok(&format!(
            "curl -qsk --noproxy '*' -o answer -w '%{{http_code}}' -H 'Content-Type: application/ipp' \
             -H 'Authorization: Bearer {admin}' --data-binary @pause {scheme}://127.0.0.1:{port}/admin/"
        ))
    };
    assert_eq!([post("http"), post("https")], ["426", "200"]);
    let stored = service.ok("./sysvlp token list; grep -r '' root/etc/lp root/var/spool/lp/logs");
    assert!(stored.contains("ansible") && !stored.contains(&admin));
    service.ok("./sysvlp token revoke ansible");
    assert_eq!(post("https"), "401");
}
