//! Trays, sides and copies; what is said of options that cannot work; `--output` and `--preview`.

use crate::sheets::{assert_holds, texts, with_printer};
use crate::support::{Service, assert_has};

#[test]
fn options_are_obeyed_for_a_job_and_as_defaults() {
    for (kind, parts) in [
        ("pcl", &["PAPER=LEGAL", "\x1b&l3A\x1b&l5H\x1b&l2S"][..]),
        ("PS", &["/PageSize [612 1008]", "/MediaPosition 2", "/Duplex true /Tumble true"]),
        ("pdf", &["PAPER=LEGAL", "MEDIASOURCE=TRAY3", "DUPLEX=ON\r\n@PJL SET BINDING=SHORTEDGE"]),
    ] {
        let service = with_printer(&format!("-T {kind}"));
        let for_a_job = service.sent("-o 'PageSize=Legal InputSlot=Tray3 Duplex=DuplexTumble' doc");
        service.ok("lpadmin -p p -o 'media=legal media-source=tray-3 sides=two-sided-short-edge'");
        let by_default = service.sent("doc");
        parts.iter().for_each(|part| {
            [&for_a_job, &by_default].iter().for_each(|it| assert_holds(it, part))
        });
        assert_eq!(service.read("mail"), "");
    }
}

#[test]
fn each_copy_is_a_job_of_its_own_for_the_printer_unless_that_makes_them() {
    let service = with_printer("-T pcl -o duplex");
    service.write("three", "1\x0c2\x0c3\n");
    for copies in ["-n2", "-o copies=2"] {
        assert_eq!(service.pcl_sheets(&format!("{copies} three")).len(), 6);
        assert_eq!(service.read("p.out").matches("DUPLEX=ON").count(), 2);
    }
    assert_holds(&service.sent("-n2 -o collate=false three"), "\x1b&l2X");
    assert_eq!(service.read("p.out").matches("DUPLEX=ON").count(), 1);
}

#[test]
fn data_in_the_printers_language_gets_its_tray_and_stays_whole() {
    let (service, data) = (with_printer("-T pcl"), "\x1bE\x1b*p300Yone\ntwo\x0c");
    service.write("ready", data);
    [data, "MEDIASOURCE=TRAY2"]
        .iter()
        .for_each(|it| assert_holds(&service.sent("-o media-source=tray-2 ready"), it));
    assert_has(&service.run("lp -d p -o number-up=2 ready").stderr, "no effect on data");
}

#[test]
fn an_option_that_cannot_work_is_named_once_where_it_is_given() {
    let service = with_printer("-T escp");
    let ran = service.run("lp -d p --wait -o duplex -o tone=warm -o number-up=3 doc");
    ["can't do the option \"duplex\"", "\"tone=warm\" means nothing", "It has 1, 2, 4"]
        .iter()
        .for_each(|it| assert_has(&ran.stderr, it));
    assert_eq!((ran.status, service.read("p.out").contains("hello")), (0, true));
    assert_has(&service.fails("lp -d p -o duplex -o strict doc"), "refused under -o strict");
    assert_has(&service.run("lpadmin -p p -o duplex").stderr, "can't do the option");
    service.sent("doc");
    service.ok("lpadmin -p p -o strict");
    service.sent("-o sides=one-sided doc");
    service.fails("lp -d p -o tone=warm doc");
    assert_eq!(service.read("mail"), "");
}

#[test]
fn output_has_the_bytes_and_preview_the_sheets_and_neither_submits() {
    let service = with_printer("-T pcl");
    service.ok("seq 130 >long; lp -d p -n2 -o duplex --output bytes long doc; lp -d p --preview sheets.pdf long doc");
    assert_eq!(service.request_log(), "");
    assert_eq!(service.sent("-n2 -o duplex long doc"), service.bytes("bytes"));
    let printed: Vec<_> =
        service.pcl_sheets("long doc").iter().map(|sheet| sheet.words().join(" ")).collect();
    assert_eq!(texts(&service.words_of("sheets.pdf")), printed);
    assert_has(&service.fails("lp -d p --preview doc doc"), "would be overwritten");
    service.script_printer("own", "touch $HERE/ran", "");
    assert_has(&service.fails("lp -d own --output bytes doc"), "lp --explain");
    assert!(!service.path("ran").exists());
}

#[test]
fn a_sites_filter_and_its_edited_model_keep_their_work() {
    let service = with_printer("-T pcl");
    service.make_document("bill", (595, 842), 1, "");
    service.ok(
        "printf 'Input types: pdf\nOutput types: pcl\nCommand: echo ours\n' | lpfilter -f ours -",
    );
    assert!(service.sent("bill.pdf").ends_with(b"ours\n"));
    service.ok("seq 100 >long; echo '# ours' >>root/etc/lp/interfaces/p; lpadmin -p p -D edited");
    assert!(service.sent("long").starts_with(b"\x1bE\r1\r\n2\r\n"));
}

#[test]
fn an_older_filter_table_gains_the_renderers_and_one_that_is_removed_stays_away() {
    let service = Service::unstarted("");
    service.write("root/etc/lp/filter.table", ":any:any:a:own:b:slow:cat:\n");
    service.ok("lpsched; lpfilter -f rendertext -l; lpfilter -f rendertext -x; lpshut; lpsched; lpfilter -f renderpages -l");
    service.fails("lpfilter -f rendertext -l");
}
