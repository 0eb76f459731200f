use crate::support::{Service, assert_has};
use crate::{printed, with_printer};

const CUSTOM: &str = "root/var/spool/lpd/pio/@local/custom/q:d";

#[test]
fn every_predefined_printer_is_sound() {
    for predefined in ["generic.asc", "generic.pcl", "generic.ps", "proprinter.asc", "escp.asc"] {
        let ran = with_printer(predefined).run(&format!("./sysvlp piodigest {CUSTOM}"));
        assert_eq!((ran.status, ran.stderr.as_str()), (0, ""), "{predefined}");
    }
}

#[test]
fn attributes_are_changed_within_their_limits_and_listed() {
    let service = with_printer("generic.asc");
    service.ok("chvirprt -q q -d d -a w=132 -a _z=1 'ci=a:b\\033'");
    assert_eq!(
        service.ok("lsvirprt -q q -d d -a w ci"),
        "Name  Description                                 Value\n\
         _w    Page width, in columns                      132\n\
         ci    Command to initialise the printer           a\\072b\\033\n"
    );
    assert_eq!(printed(&service, "doc"), "a:b\x1bhello\r\n\x0c");
    let before = service.read(CUSTOM);
    for (assignments, message) in [
        ("w=80 z=4", "Bad value of -z \"4\". Give a whole number from 0 up to 3."),
        ("ci=%?%t", "attribute ci: Its %?, %w and %; do not pair up."),
        ("wide=1", "Bad attribute name \"wide\"."),
        ("w", "Write NAME=VALUE."),
    ] {
        assert_has(&service.fails(&format!("chvirprt -q q -d d -a {assignments}")), message);
    }
    assert_eq!(service.read(CUSTOM), before);
    assert_eq!(service.ok("lsvirprt -q q -d d -s SYS -n -f '%3$s ' | xargs; lsvirprt -q q -d d -D -f '%3$s' | xargs"), "sh st sw\nia ip\n");
    assert_has(
        &service.ok("lsvirprt -q q -d d -a z --json"),
        "\"limits\":\"G[0..3]\",\"name\":\"_z\",\"value\":\"1\"",
    );
    assert_eq!(service.ok("lsvirprt --json"), "[{\"device\":\"d\",\"queue\":\"q\"}]\n");
}

#[test]
fn the_menu_shows_changes_and_edits() {
    let service = with_printer("generic.asc");
    let ran = service.run("printf '1\\nw=100\\nz=9\\nw\\nwP~v\\n~v\\n\\n' | EDITOR='sed -i -e s/^%t171/%t170/ -e s/::sw::78/::sw::60/' lsvirprt");
    assert_has(&ran.stdout, "  1  q:d\n");
    assert_has(&ran.stdout, "Page width, in columns                      100\n");
    assert_has(&ran.stderr, "Bad value of -z");
    assert_eq!(
        service.ok("lsvirprt -q q -d d -a wP sw -f '%5$s'"),
        "%?%G_p%{17}%=%t170%e%G_p%{10}%*%d%;\n60\n"
    );
}

#[test]
fn making_and_removing() {
    let service = with_printer("generic.asc");
    assert_has(&service.fails("mkvirprt -q q -d d -t generic -s ps"), "\"q:d\" exists");
    assert_has(
        &service.fails("mkvirprt -q r -d d -t hplj-4 -s pcl"),
        "Choose one of escp.asc, generic.asc, generic.pcl, generic.ps, proprinter.asc",
    );
    assert_has(&service.fails("rmvirprt -q q -d d; lsvirprt -q q -d d"), "\"q:d\" does not exist");
}

#[test]
fn a_contracted_file_saved_on_windows_takes_the_rest_from_its_parent() {
    let service = Service::start();
    service.write(
        "root/usr/lib/lpd/pio/predef/site.asc",
        "::zP::generic.asc\n::ci::<%Iwa>\n::wa::site\n",
    );
    service.write(
        CUSTOM,
        "\u{feff}:056:__FLG::\r\n:023:_i::2\r\n\r\n::zP::site.asc\r\n::zS::!\r\n::wa::own\r\n",
    );
    assert_eq!(printed(&service, "doc"), "<own>  hello\r\n\x0c");
    service.write("root/usr/lib/lpd/pio/predef/site.asc", "::zP::site.asc\n");
    assert_has(&service.fails("lsvirprt -q q -d d"), "go round in a circle");
}
