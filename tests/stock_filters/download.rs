use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

const FONTS: &str = "usr/share/lib/hostfontdir";

fn tree(files: &[(&str, &[u8])]) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (path, content) in files {
        let path = root.path().join(path.replace("FONTS", FONTS));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    root
}

fn download(root: &TempDir, options: &str) -> Command {
    let mut command = program(&format!("download {options}"));
    command.env("LP_ROOT", root.path());
    command
}

fn three_fonts() -> TempDir {
    tree(&[
        (
            "FONTS/map",
            b"\xef\xbb\xbf% host fonts\r\nAa a.pfa\r\n\r\nBb\tb.pfa % bold\r\nCc c.pfb\r\n",
        ),
        ("FONTS/a.pfa", b"%!font-a"),
        ("FONTS/b.pfa", b"%!font-b"),
        ("FONTS/c.pfb", b"\x80\x01\x09\0\0\0%!font-c\r\x80\x02\x02\0\0\0\xd9\x0a\x80\x03"),
        ("etc/lp/printers/laser/residentfonts", b"Courier\r\nBb\r\n"),
    ])
}

fn added(options: &str, document: &str) -> String {
    let output = string(&quietly(&mut download(&three_fonts(), options), document));
    output.lines().filter_map(|line| line.strip_prefix("%!font-")).collect()
}

#[test]
fn without_a_map_it_copies() {
    let document = b"%!\n%%DocumentFonts: Aa\n\xff\x00";
    assert_eq!(quietly(&mut download(&tree(&[]), "-plaser"), document), document);
}

#[test]
fn only_fonts_that_are_needed_and_absent_are_added() {
    let at_end = "%!\n%%DocumentFonts: (atend)\nx\n%%Trailer\n%%DocumentFonts: Aa Zz\n%%+ Bb\n";
    assert_eq!(added("-pother", at_end), "ab");
    assert_eq!(added("-plaser", at_end), "a");
    assert_eq!(added("-pother", "%!\n%%DocumentFonts: Aa Bb\n%%DocumentSuppliedFonts: Aa\n"), "b");
    let figure = "%!\n%%BeginDocument: f\n%%DocumentFonts: Aa\n%%EndDocument\n";
    assert_eq!((added("-pother", figure), added("-f", figure)), (String::new(), "a".into()));
}

#[test]
fn a_binary_font_goes_after_the_header_as_text() {
    let header = "\x04%!PS-Adobe-3.0\n%%DocumentNeededResources: font Cc\n%%EndComments\n";
    let output = quietly(&mut download(&three_fonts(), "-plaser"), format!("{header}body\n"));
    let font = "%%BeginResource: font Cc\n%!font-c\nd90a\n\n%%EndResource\n";
    assert_eq!(string(&output), format!("{header}{font}body\n"));
}

#[test]
fn postprint_gets_a_downloaded_font() {
    let font = b"%!\n/Site /Times-Bold findfont dup length dict copy dup /FID undef definefont pop";
    let root = tree(&[("FONTS/map", b"Site site.ps"), ("FONTS/site.ps", font)]);
    let downloaded = quietly(&mut download(&root, "-plaser"), filter("postprint -fSite", "Wilt"));
    assert_eq!(ink(&downloaded), ink(&filter("postprint -fTimes-Bold", "Wilt")));
}

#[test]
fn a_bad_map_fails_the_job_before_anything_is_sent() {
    for (map, said) in
        [("Aa gone.pfa", "Font \"Aa\": Can't read"), ("\nAa", "map, line 2: Bad line")]
    {
        let root = tree(&[("FONTS/map", map.as_bytes())]);
        let output = feed(&mut download(&root, "-plaser"), "%!\n%%DocumentFonts: Aa\n");
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
        assert!(string(&output.stderr).contains(said), "{output:?}");
    }
}
