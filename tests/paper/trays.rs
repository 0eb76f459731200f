//! Forms in trays.

use crate::sheets::with_printer;
use crate::support::Service;

/// Cheques in tray 1 and letterhead in tray 3.
fn with_trays(flags: &str) -> Service {
    let service = with_printer(&format!("{flags} -t 3"));
    service.ok("lpforms -P cheque -d; lpforms -P letter -d; echo text >text
        lpadmin -p p -M -f cheque; lpadmin -p p -M -f letter -t 3");
    service
}

/// The trays that PCL names, in turn.
fn trays(sent: &[u8]) -> Vec<u32> {
    let text = String::from_utf8_lossy(sent).to_lowercase();
    let commands = text.split("\x1b&l").skip(1).map(|it| it.split('\x1b').next().unwrap());
    let numbers = commands
        .flat_map(|it| it.split_inclusive(char::is_alphabetic))
        .filter_map(|it| it.strip_suffix('h')?.parse().ok());
    let mut trays: Vec<_> = numbers
        .map(|it: u32| [4, 1, 5, 8].iter().position(|own| *own == it).map_or(0, |at| at as u32 + 1))
        .collect();
    trays.dedup();
    trays
}

#[test]
fn a_job_draws_from_its_forms_tray_and_no_other_job_does() {
    let service = with_trays("-T pcl");
    service.ok("lpshut; lpsched");
    assert!(
        service
            .ok("lpstat -l -p p")
            .contains("\tTray 1: cheque\n\tTray 2: no form\n\tTray 3: letter\n")
    );
    service.make_document("page", (595, 842), 1, "");
    service.write("own", "\x1bE\x1b&l4h1Oone\r\n\x0c\x1bE\x1b&l7Htwo\r\n\x1bE");
    service.write("mixed", "\x1b&l4Hone\n");
    for file in
        ["text", "page.pdf", "own", "mixed", "-o media-source=auto text", "-o nofilebreak text"]
    {
        assert_eq!(trays(&service.sent(file)), [2], "{file}");
        assert_eq!(trays(&service.sent(&format!("-f letter {file}"))), [3], "{file}");
    }
    assert_eq!(trays(&service.sent("-f cheque text")), [1]);
    for source in ["tray-1", "4", "lower", "tray-9"] {
        let ran = service.run(&format!(": >p.out; lp -d p --wait -o media-source={source} text"));
        assert!(ran.stderr.contains("draws this job from tray-2"), "{}", ran.stderr);
        assert_eq!(trays(&service.bytes("p.out")), [2]);
    }
    service.ok("lpadmin -p p -o banner=always");
    assert_eq!(trays(&service.sent("-f cheque text")), [2, 1]);
}

#[test]
fn postscript_cannot_choose_a_forms_tray_either() {
    let service = with_trays("-T PS");
    service.make_document("own", (595, 842), 1, "<< /MediaPosition 0 >> setpagedevice");
    service.ok("lpadmin -p p -o banner=always");
    let positions = |arguments| {
        let sent = String::from_utf8_lossy(&service.sent(arguments)).into_owned();
        sent.split("/MediaPosition ").skip(1).map(|it| it[..1].to_owned()).collect::<String>()
    };
    assert_eq!([positions("own.ps"), positions("-f letter text")], ["11", "12"]);
}

#[test]
fn jobs_wait_while_they_might_draw_from_a_form() {
    let service = with_trays("-T pcl -o banner=always");
    assert!(service.run("lp -d p -o raw text").stderr.contains("The job waits"));
    service.await_output("lpstat -l -o", "might draw from it");
    service.ok("lpadmin -p p -M -f cheque -t 2");
    service.submit("-d p text");
    service.await_output("lpstat -l -o", "and this needs none");
    // There is no paper for a banner.
    assert_eq!(trays(&service.sent("-f letter text")), [3]);
    service.ok(": >p.out; lpadmin -p p -M -f none -t 3");
    service.await_output("lpstat -o | wc -l", "1");
    assert_eq!(trays(&service.bytes("p.out")), [3]);
    service.ok("lpadmin -p p -M -f none -t 1; lpadmin -p p -M -f none -t 2");
    service.await_idle();
}

#[test]
fn each_part_draws_from_its_own_tray() {
    let service = with_printer("-T pcl -t 4 -o duplex");
    service.ok("printf 'Paper: white\nPart 2 tray: 3\nPart 3 tray: 4\n' | lpforms -f set -
        lpadmin -p p -M -f set -t 2; printf 'one\n\\ftwo\n' >text");
    let sent = service.sent("-f set text");
    assert_eq!(trays(&sent), [2, 3, 4, 2, 3, 4]);
    assert_eq!(
        [crate::forms::count(&sent, "two"), crate::forms::count(&sent, "DUPLEX=OFF")],
        [3, 1]
    );
    let ran =
        service.run("lpforms -P cheque -d; lpadmin -p p -M -f cheque -t 4; lp -d p -f set text");
    assert!(ran.stderr.contains("part 3 needs tray 4"), "{}", ran.stderr);
}

#[test]
fn a_mount_that_could_not_be_kept_apart_is_refused() {
    let service = with_trays("-T pcl");
    for (command, words) in [
        ("lpadmin -p p -M -f cheque -t 4", "not known to have a tray 4"),
        ("lpadmin -p p -t 2", "lpadmin -p p -M -f none -t 3"),
        ("lpadmin -p p -m raw", "can't make printer"),
        ("lpadmin -p q -v /dev/null -T zpl -t 2", "can't make printer"),
        ("lpforms -f letter -x", "mounted on p"),
    ] {
        let ran = service.run(command);
        assert!(ran.status != 0 && ran.stderr.contains(words), "{command}: {}", ran.stderr);
    }
    service.write("script", "echo \"$5\"\n");
    assert!(service.run("lpadmin -p p -i script").stderr.contains("must obey"));
    assert!(service.sent("-f letter text").ends_with(b" media-source=tray-3\n"));
}

#[test]
fn a_part_without_a_tray_does_not_draw_from_that_of_the_part_before() {
    let service = with_printer("-T pcl");
    service.ok(
        "echo Part 2 tray: 3 | lpforms -f set -; lpadmin -p p -f allow:set; printf '1\\f2' >text",
    );
    assert_eq!(trays(&service.sent("-f set text")), [0, 3, 0, 3]);
    service.ok("lpadmin -p p -T PS");
    assert_eq!(crate::forms::count(&service.sent("-f set text"), "/MediaPosition null"), 2);
}

#[test]
fn a_tray_that_the_ppd_says_is_not_fitted_is_never_relied_on() {
    let service = Service::start();
    let slots = ["Auto", "Tray1", "Tray2", "Envelope"]
        .map(|it| format!("*InputSlot {it}: \"({it}) pop\"\n"));
    let fitted = |unit: &str, slot: &str| {
        format!(
            "*OpenUI *{unit}: Boolean\n*Default{unit}: False\n*{unit} True: \"\"\n*{unit} False: \"\"\n\
             *CloseUI: *{unit}\n*UIConstraints: *{unit} False *InputSlot {slot}\n"
        )
    };
    let ppd = format!(
        "*PPD-Adobe: \"4.3\"\n*OpenGroup: InstallableOptions\n{}{}*CloseGroup: InstallableOptions\n\
         *OpenUI *PageSize: PickOne\n*DefaultPageSize: A4\n*PageSize A4: \"\"\n*CloseUI: *PageSize\n\
         *OpenUI *InputSlot: PickOne\n*DefaultInputSlot: Auto\n{}*CloseUI: *InputSlot\n",
        fitted("Lower", "Tray2"),
        fitted("Feeder", "Envelope"),
        slots.concat()
    );
    service.write("p.ppd", ppd);
    service.file_printer("p", "-P p.ppd -o banner=never");
    assert!(service.run("lpadmin -p p -t 2").stderr.contains("say with -o that it is fitted"));
    service.ok("lpadmin -p p -o Lower=True -t 2; lpforms -P cheque -d; lpadmin -p p -M -f cheque -t 2; echo x >text");
    assert_ne!(service.run("lpadmin -p p -o Lower=False").status, 0);
    assert_eq!(crate::forms::count(&service.sent("-f cheque text"), "(Tray2) pop"), 1);
    service.run("lp -d p -o media-source=envelope --output sent text");
    assert_eq!(crate::forms::count(&service.bytes("sent"), "(Tray1) pop"), 1);
}
