//! The formats that scripts parse.

use serde_json::{Value, json};

use crate::queueing::GATED;
use crate::support::{Service, assert_has, login};

/// Runs `lpstat`, with its dates and the scratch directory replaced.
fn lpstat(service: &Service, arguments: &str) -> String {
    let mask = "s/(Mon|Tue|Wed|Thu|Fri|Sat|Sun) ... .. ..:..:.. ..../DATE/; s/[A-Z].. [0-9]{2} ..:../WHEN/; s|$HERE|HERE|";
    service.ok(&format!("lpstat {arguments} >listing; sed -E \"{mask}\" listing"))
}

#[test]
fn the_total_report_is_classic() {
    let service = Service::start();
    service.script_printer("busy", GATED, "-c pool");
    service.ok("lpadmin -p new -v socket://printer.invalid -c pool; lpadmin -d busy; lp doc; lp doc; lp -H hold doc");
    let user = format!("{:<14}", login());
    assert_eq!(
        lpstat(&service, "-t"),
        format!(
            "scheduler is running\nsystem default destination: busy\nmembers of class pool:\n\tbusy\n\tnew\n\
             device for busy: HERE/busy.out\ndevice for new: socket://printer.invalid\n\
             busy accepting requests since DATE\nnew not accepting requests since DATE\n\tnew destination\n\
             pool not accepting requests since DATE\n\tnew destination\n\
             printer busy now printing busy-1. enabled since DATE. available.\n\
             printer new disabled since DATE. available.\n\tnew printer\n\
             busy-1                  {user}       6   WHEN on busy\n\
             busy-2                  {user}       6   WHEN\n\
             busy-3                  {user}       6   WHEN being held\n"
        )
    );
    assert_eq!(
        lpstat(&service, "-R busy-3"),
        format!("  3 busy-3                {user}       6 WHEN being held\n")
    );
    assert_eq!(lpstat(&service, ""), lpstat(&service, &format!("-u{}", login())));
    assert_eq!(lpstat(&service, "-u 'sun!all'"), "");
    assert_has(&service.ok("LP_DATE_FORMAT='<%Y>' lpstat -obusy"), "   <20");
    assert_has(&service.fails("LP_DATE_FORMAT=% lpstat -o"), "LP_DATE_FORMAT: Bad date format");
}

#[test]
fn reports_keep_their_order_and_an_unknown_name_spoils_only_itself() {
    let service = Service::start();
    service.ok("lpadmin -p a -v /dev/null -D 'First floor' -E; lpadmin -p b -v /dev/zero");
    assert_eq!(
        lpstat(&service, "-v 'b, a' -d -pa -D -r"),
        "device for b: /dev/zero\ndevice for a: /dev/null\nno system default destination\n\
         printer a is idle. enabled since DATE. available.\n\tDescription: First floor\nscheduler is running\n"
    );
    let ran = service.run("lpstat -v gone,a -o gone -u nosuchuser");
    assert_eq!(ran.stdout, "device for a: /dev/null\n");
    let errors = ran.failed("lpstat");
    for message in [
        "Printer \"gone\" does not exist.",
        "Destination \"gone\" is unknown",
        "warning: User \"nosuchuser\"",
    ] {
        assert_has(&errors, message);
    }
}

#[test]
fn the_long_form_of_a_printer_is_classic() {
    let service = Service::start();
    service.ok(
        "lpadmin -p barney -v /dev/null -T escp -I simple,zpl -D Barney -F wait -A 'mail ann' -W 5 -u allow:ann,bob \
         -o width=11i -o length=14i -o 'cpi=compressed lpi=8' -o stty='19200 cs7' -o nobanner -S cs0=american,uk=british",
    );
    service.restart();
    let sets = [
        "usa",
        "france",
        "germany",
        "denmark",
        "sweden",
        "italy",
        "spain",
        "japan",
        "norway",
        "denmark2",
        "spain2",
        "latinamerica",
    ];
    let availability = if nix::unistd::getuid().is_root() { "" } else { "not " };
    assert_eq!(
        lpstat(&service, "-lp barney"),
        format!(
            "printer barney disabled since DATE. {availability}available.\n\tnew printer\n\tForm mounted: \n\
             \tContent types: simple, zpl\n\tPrinter types: escp\n\tDescription: Barney\n\tConnection: direct\n\
             \tInterface: HERE/root/usr/lib/lp/model/standard\n\tOn fault: mail to ann every 5 minutes\n\
             \tAfter fault: wait\n\tUsers allowed:\n\t\tann\n\t\tbob\n\tForms allowed:\n\t\t(none)\n\
             \tBanner not required\n\tCharacter sets:\n\t\tamerican (as cs0)\n\t\tbritish (as uk)\n\t\t{}\n\
             \tDefault pitch: compressed CPI 8 LPI\n\tDefault page size: 11i wide 14i long\n\
             \tDefault port settings: 19200 cs7 \n\n",
            sets.join("\n\t\t")
        )
    );
    service.ok("lpadmin -p two -v /dev/null -T att5310,ln03");
    assert_has(
        &lpstat(&service, "-p two -l"),
        "\tDefault pitch(att5310): 10 CPI 6 LPI\n\tDefault page size(att5310): 132 wide 66 long\n\
         \tDefault pitch(ln03):\n\tDefault page size(ln03): 80 wide 66 long\n",
    );
}

#[test]
fn json_is_one_object_for_all_reports() {
    let service = Service::start();
    service.ok(
        "lpadmin -p p -v /dev/null -o tray=2; accept p; lp -dp -t \"$(printf 'a\"\\351')\" doc",
    );
    let report: Value = serde_json::from_str(&service.ok("lpstat -t --json")).unwrap();
    assert_eq!(report["scheduler_is_running"], true);
    assert_eq!(report["devices"], json!([{"name": "p", "device": "/dev/null"}]));
    assert_eq!(report["printers"][0]["state"], "disabled");
    assert_eq!(report["printers"][0]["options"]["tray"], "2");
    let request = &report["requests"][0];
    assert_eq!([&request["id"], &request["title"], &request["state"]], ["p-1", "a\"é", "queued"]);
    assert_eq!(request["waiting"], "printer p is disabled: new printer");
    assert_eq!(request["files"], json!(["doc"]));
}

#[test]
fn dates_are_in_the_zone_of_tz_or_else_of_the_machine() {
    if !crate::support::root_or_skip() {
        return;
    }
    let service = Service::start();
    service.file_printer("p", "-m raw");
    service.submit("-dp -H hold doc");
    let zones = service.ok("export LP_DATE_FORMAT=%z; unshare --mount sh -ec '
        mount --bind /usr/share/zoneinfo/Asia/Tokyo /etc/localtime
        env -u TZ lpstat -o; TZ=Asia/Kolkata lpstat -o' | grep -o '[+][0-9]*'");
    assert_eq!(zones, "+0900\n+0530\n");
}
