//! Prints a job, and reads its sheets with Ghostscript and Poppler.

use crate::support::Service;

/// A word and its box, in points from the top left corner.
#[derive(Clone, Debug)]
pub struct Word {
    pub text: String,
    pub left: f64,
    pub right: f64,
    pub bottom: f64,
}

/// The printer `p` has these flags and no banner, and its paper is A4 unless they say otherwise.
pub fn with_printer(flags: &str) -> Service {
    let service = Service::start();
    service.file_printer("p", &format!("-o banner=never {flags}"));
    service
}

impl Service {
    /// What the printer gets. Nobody may have anything to say of the job.
    #[track_caller]
    pub fn sent(&self, arguments: &str) -> Vec<u8> {
        let ran = self.run(&format!(": >p.out; lp -s -d p --wait {arguments}"));
        assert_eq!((ran.status, ran.stderr.as_str()), (0, ""), "{arguments}");
        self.bytes("p.out")
    }

    /// For a PostScript printer.
    #[track_caller]
    pub fn sheets(&self, arguments: &str) -> Vec<Vec<Word>> {
        self.sent(arguments);
        self.ok("gs -q -dSAFER -sDEVICE=pdfwrite -dAutoRotatePages=/None -o p.pdf p.out");
        self.words_of("p.pdf")
    }

    pub fn words_of(&self, pdf: &str) -> Vec<Vec<Word>> {
        let word = |line: &str| {
            let parts: Vec<_> =
                line.trim().strip_prefix("<word ")?.split(['"', '>', '<']).collect();
            let number = |at: usize| parts[at].parse().unwrap();
            Some(Word {
                text: parts[9].into(),
                left: number(1),
                right: number(5),
                bottom: number(7),
            })
        };
        let listing = self.ok(&format!("pdftotext -bbox {pdf} -"));
        listing
            .split("<page ")
            .skip(1)
            .map(|page| page.lines().filter_map(word).collect())
            .collect()
    }

    /// For each sheet of `p.out`: the left, bottom, right and top of its ink, in points.
    pub fn ink(&self) -> Vec<Vec<i32>> {
        let boxes = self.ok("gs -q -dSAFER -dBATCH -dNOPAUSE -sDEVICE=bbox p.out 2>&1");
        let numbers = |line: &str| {
            line.split(' ').map(|it| it.parse::<f64>().unwrap().round() as i32).collect()
        };
        boxes
            .lines()
            .filter_map(|line| line.strip_prefix("%%HiResBoundingBox: "))
            .map(numbers)
            .collect()
    }

    /// Writes `NAME.ps` and `NAME.pdf`, whose pages each have `drawing` and their number.
    pub fn make_document(
        &self,
        name: &str,
        (width, height): (u32, u32),
        pages: usize,
        drawing: &str,
    ) {
        let page = |number| {
            format!(
                "%%Page: {number} {number}\n{drawing} /Helvetica 20 selectfont 90 200 moveto (page{number}) show showpage\n"
            )
        };
        let pages: String = (1..=pages).map(page).collect();
        let setup =
            format!("%%BeginSetup\n<< /PageSize [{width} {height}] >> setpagedevice\n%%EndSetup");
        self.write(
            &format!("{name}.ps"),
            format!("%!PS-Adobe-3.0\n%%EndComments\n{setup}\n{pages}%%EOF\n"),
        );
        self.ok(&format!("gs -q -dSAFER -sDEVICE=pdfwrite -o {name}.pdf {name}.ps"));
    }
}

pub fn texts(sheets: &[Vec<Word>]) -> Vec<String> {
    let text =
        |sheet: &Vec<Word>| sheet.iter().map(|word| &*word.text).collect::<Vec<_>>().join(" ");
    sheets.iter().map(text).collect()
}

#[track_caller]
pub fn assert_holds(bytes: &[u8], wanted: impl AsRef<[u8]>) {
    let wanted = wanted.as_ref();
    let start = bytes[..bytes.len().min(1500)].escape_ascii();
    assert!(
        bytes.windows(wanted.len()).any(|it| it == wanted),
        "{} is not in {start}",
        wanted.escape_ascii()
    );
}
