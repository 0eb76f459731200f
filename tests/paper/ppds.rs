//! `lpadmin -P`.

use crate::sheets::{assert_holds, texts};
use crate::support::{Service, assert_has};

const PPD: &str = include_str!("test.ppd");

fn with_ppd() -> Service {
    let service = Service::start();
    service.write("test.ppd", PPD);
    service.file_printer("p", "-P test.ppd -o banner=never");
    service
}

#[test]
fn its_defaults_and_the_jobs_choices_are_sent_in_its_own_code() {
    let service = with_ppd();
    assert_eq!(texts(&service.sheets("doc")), ["hello"]);
    assert_has(&service.ok("pdfinfo p.pdf"), "420 x 595");
    ["ECONOMODE=OFF\n@PJL ENTER", "(upper)", "(one side)"]
        .iter()
        .for_each(|it| assert_holds(&service.bytes("p.out"), it));
    service.restart();
    let sent = service.sent("-o 'media=a4 media-source=tray-2 JCLEconomy=True' -n3 doc");
    ["ECONOMODE=ON", "(lower)", "[595 842]", "/NumCopies 3 /Collate true"]
        .iter()
        .for_each(|it| assert_holds(&sent, it));
    assert_eq!(service.read("p.out").matches("%!PS-Adobe").count(), 1);
}

#[test]
fn a_constraint_is_named_and_its_remedy_works() {
    let service = with_ppd();
    assert_has(&service.fails("lp -d p -o 'strict duplex' doc"), "does not go with Duplexer=False");
    service.ok("lpadmin -p p -o Duplexer=True");
    assert_holds(&service.sent("-o duplex doc"), "(both sides)");
    assert_has(
        &service.fails("lp -d p -o 'strict InputSlot=Manual duplex' doc"),
        "does not go with",
    );
    assert_has(
        &service.fails("lp -d p -o 'strict InputSlot=Rear' doc"),
        "It has Upper, Lower, Manual.",
    );
}

#[test]
fn a_ppd_is_read_however_it_was_saved_or_given() {
    let service = with_ppd();
    let profile = service.read("root/etc/lp/printers/p/profile.json");
    service.write(
        "utf16",
        format!("\u{feff}{PPD}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    service.ok("gzip -k test.ppd; sed 's/$/\\r/' test.ppd >dos; tr '\\n' '\\r' <test.ppd >mac");
    for flags in ["-P test.ppd.gz", "-P dos", "-P mac", "-P utf16", "-i test.ppd"] {
        service.file_printer("q", flags);
        assert_eq!(
            service.ok("cat root/etc/lp/printers/q/profile.json; lpadmin -x q"),
            profile,
            "{flags}"
        );
    }
}

#[test]
fn one_that_needs_a_filter_of_cups_is_refused() {
    let service = with_ppd();
    service.write(
        "raster.ppd",
        format!("{PPD}*cupsFilter: \"application/vnd.cups-raster 0 rastertox\"\n"),
    );
    assert_has(&service.fails("lpadmin -p p -P raster.ppd"), "needs the CUPS filter rastertox");
    assert_has(&service.fails("lpadmin -p p -P doc"), "is not a PPD");
    service.ok("lpadmin -p p -P none; test ! -e root/etc/lp/printers/p/profile.json");
}
