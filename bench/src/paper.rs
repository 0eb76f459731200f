//! Jobs that must be rendered, beside the drivers that come with CUPS.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use crate::Bench;
use crate::measure::{median, run};
use crate::printer::Printers;
use crate::report::{Better, Row, Target};
use crate::systems::{Kind, System};
use crate::workloads::{PATIENCE, compare};

const MEGABYTE: f64 = 1e6;

/// The flags of `lpadmin` for one printer on each system. CUPS's start with one of its PPDs.
struct Driver {
    own: &'static str,
    cups: &'static str,
}

const LASER: Driver =
    Driver { own: "-T pcl -o media=a4", cups: "generpcl.ppd -o Resolution=600dpi -o PageSize=A4" };

const ZEBRA: Driver =
    Driver { own: "-T zpl", cups: "zebra.ppd -o Resolution=203dpi -o PageSize=w288h432" };

/// From the start of `lp` to the last byte, in ms, and the bytes sent. Each is the median of `count`.
fn print(bench: &Bench, driver: &Driver, file: &Path, count: usize) -> [Vec<(Kind, Vec<f64>)>; 2] {
    compare(bench, &[Kind::Sysvlp, Kind::Cups], |system: &mut System| {
        let printers = Printers::start(1);
        let add = format!("lpadmin -p q -E -v socket://127.0.0.1:{}", printers.ports[0]);
        let mut lpadmin = system.command(&match system.kind {
            Kind::Sysvlp => format!("{add} {}", driver.own),
            _ => format!("{add}/?snmp=false -P {}/ppd/{}", bench.scratch.display(), driver.cups),
        });
        lpadmin.stderr(std::process::Stdio::null());
        run(lpadmin);
        let once = |_| {
            let (started, mut lp) = (Instant::now(), system.command("lp -d q"));
            lp.arg(file);
            run(lp);
            let (size, ended) = printers.next_job_and_size(PATIENCE).expect("the job");
            assert!(size > 1000, "{} has failed to render the job", system.kind.name());
            (1000.0 * (ended - started).as_secs_f64(), size as f64)
        };
        let (times, sizes) = (0..count).map(once).unzip();
        [median(times), median(sizes)]
    })
}

fn in_units(mut runs: Vec<(Kind, Vec<f64>)>, unit: f64) -> Vec<(Kind, Vec<f64>)> {
    runs.iter_mut().flat_map(|(_, figures)| figures).for_each(|figure| *figure /= unit);
    runs
}

/// Has Ghostscript make a PDF of so many pages. `page` finds its number in `n`.
fn make_pdf(bench: &Bench, size: &str, pages: usize, page: &str) -> PathBuf {
    let (path, mut ghostscript) = (bench.scratch.join(format!("{pages}.pdf")), Command::new("gs"));
    let program = format!(
        "<< /PageSize [{size}] >> setpagedevice /put {{moveto 80 string cvs show}} def \
         1 1 {pages} {{/n exch def {page} showpage}} for"
    );
    ghostscript.args(["-q", "-sDEVICE=pdfwrite", "-o"]).arg(&path).args(["-c", &program]);
    run(ghostscript);
    path
}

const INVOICE: &str = "/Helvetica-Bold 22 selectfont (INVOICE) 60 770 put n 4700 add 440 770 put \
    0.85 setgray 55 690 485 18 rectfill 0 setgray 55 100 485 608 rectstroke /Helvetica 10 selectfont \
    (Miller & Sons Ltd, 12 Harbour Road, Leith) 60 740 put \
    0 1 39 {/i exch def /y 672 i 14 mul sub def i n mul 7919 mul 90000 mod 10000 add 60 y put \
    (Widgets, assorted, boxed and sealed) 130 y put i n add 17 mod 400 y put \
    i n add 13.37 mul 480 y put} for";

/// The most memory that the renderer or Ghostscript takes for a file, in MiB.
fn peak_memory(bench: &Bench, file: &Path) -> f64 {
    let mut time = Command::new("time");
    time.args(["-f%M"]).arg(bench.scratch.join("sysvlp")).args(["lprender", "--to=pcl"]).arg(file);
    let output = time.stdout(std::process::Stdio::null()).output().unwrap();
    str::from_utf8(&output.stderr).unwrap().trim().parse::<f64>().unwrap() / 1024.0
}

fn statement(bench: &Bench, pages: usize) -> PathBuf {
    let text = bench.scratch.join("statement");
    let line = |number: usize| {
        format!(
            "{number:>8}  Müller & Söhne, Köln   Größe {:>3}  {:>10.2} €\n",
            number % 97,
            number as f64 * 0.37
        )
    };
    let page = |page: usize| (0..55).map(|row| line(page * 55 + row)).collect::<String>();
    fs::write(&text, (0..pages).map(page).collect::<Vec<_>>().join("\x0c")).unwrap();
    text
}

pub fn office(bench: &Bench) -> Vec<Row> {
    let text = statement(bench, 100);
    let invoices = |pages| make_pdf(bench, "595 842", pages, INVOICE);
    let cases = [
        (text, "100 pages of UTF-8 text to PCL", "100 pages of text: sent", 100.0, 1.0),
        (invoices(50), "50 pages of PDF to PCL", "50 pages of PDF: sent", 4.0, 6.0),
    ];
    let rows = cases.into_iter().flat_map(|(file, timed, sent, times, most)| {
        let [time, size] = print(bench, &LASER, &file, 1);
        let size = Row::against_peers(sent, "MB", Better::Lower, 0.0, in_units(size, MEGABYTE));
        [
            Row::against_peers(timed, "ms", Better::Lower, times, time),
            Row { target: Target::AtMost(most), ..size },
        ]
    });
    let mut rows: Vec<_> = rows.collect();
    for (name, pages) in [("200 pages of PDF: memory", 200), ("2,000 pages of PDF: memory", 2000)] {
        rows.push(Row::alone(name, "MiB", peak_memory(bench, &invoices(pages)), Target::None));
    }
    rows
}

/// An address, a frame, and a barcode whose bars do not fall on the dots.
const LABEL: &str = "10 10 268 412 rectstroke 10 330 268 2 rectfill 10 190 268 2 rectfill \
    /Helvetica 9 selectfont (Miller & Sons Ltd) 18 405 put (12 Harbour Road) 18 393 put \
    (Leith EH6 6QU) 18 381 put (Weight 2.4 kg, 1 of 1) 170 405 put /Helvetica-Bold 16 selectfont \
    (SHIP TO) 18 305 put (Warehouse North) 30 280 put (Unit 7, Canal Street) 30 258 put \
    (Manchester M1 3HE) 30 236 put /Helvetica-Bold 30 selectfont (GROUND) 18 200 put \
    n srand 30 0 1 44 {pop dup 60 rand 3 mod 1 add 0.9 mul 115 rectfill 5 add} for pop \
    /Helvetica 12 selectfont n 794600000 add 100 40 put";

fn sent_with_form(system: &System, flags: &str, file: &Path, scratch: &Path) -> f64 {
    let sent = scratch.join("sent");
    let mut lp = system.command(&format!("lp -dq{flags} --output {}", sent.display()));
    lp.arg(file);
    run(lp);
    sent.metadata().unwrap().len() as f64
}

pub fn labels(bench: &Bench) -> Vec<Row> {
    let document = |pages| make_pdf(bench, "288 432", pages, LABEL);
    let [time, size] = print(bench, &ZEBRA, &document(1), 15);
    let [many, _] = print(bench, &ZEBRA, &document(500), 1);
    vec![
        Row::against_peers("one PDF label to ZPL", "ms", Better::Lower, 5.0, time),
        Row::against_peers("one PDF label: sent", "kB", Better::Lower, 2.0, in_units(size, 1e3)),
        Row::against_peers("500 PDF labels to ZPL", "ms", Better::Lower, 3.0, many),
    ]
}

/// The lines, headings and shading of an invoice.
const OVERLAY: &str = "/Helvetica-Bold 22 selectfont (Miller & Sons) 40 790 put (INVOICE) 450 790 put \
    /Helvetica 9 selectfont (12 Harbour Road, Leith EH6 6QU) 40 775 put 0.85 setgray \
    15 690 565 18 rectfill 0 setgray 15 100 565 608 rectstroke (Number) 30 696 put \
    (Article) 100 696 put (Amount) 480 696 put [90 400 470] {100 0.5 608 rectfill} forall \
    (Payable within 30 days. Goods remain ours until paid for.) 40 60 put";

pub fn overlay(bench: &Bench) -> Vec<Row> {
    let (system, text) = (System::start(Kind::Sysvlp, bench), statement(bench, 1000));
    let definition = bench.scratch.join("invoice.fd");
    let overlay = make_pdf(bench, "595 842", 1, OVERLAY);
    fs::write(&definition, format!("Overlay: {}\n", overlay.display())).unwrap();
    run(system.command(&format!("lpforms -f invoice -F {}", definition.display())));
    let added = |(name, kind)| {
        let flags = "-v /dev/null -o banner=never -o media=a4 -f allow:invoice -E";
        run(system.command(&format!("lpadmin -p q -T {kind} {flags}")));
        let [plain, on_form] =
            ["", " -f invoice"].map(|flags| sent_with_form(&system, flags, &text, &bench.scratch));
        Row::alone(name, "%", 100.0 * (on_form / plain - 1.0), Target::AtMost(10.0))
    };
    [("an overlay adds to 1,000 pages of PCL", "pcl"), ("the same in PostScript", "PS")]
        .map(added)
        .into()
}
