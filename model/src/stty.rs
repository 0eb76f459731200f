//! Serial line settings in the words of System V `stty`.

use std::os::fd::BorrowedFd;

use liblp::problem::{ProblemKind, describe};
use liblp::{Problem, Result};
use nix::sys::termios::{
    self, BaudRate, ControlFlags as C, InputFlags as I, LocalFlags as L, OutputFlags as O, SetArg,
    SpecialCharacterIndices, Termios,
};

/// With `echo` the printer would get its own status messages back, and with `isig` a stray byte
/// from it would discard output.
pub const STANDARD: &str = "9600 cs8 -cstopb -parenb -parodd ixon -ixany opost -olcuc onlcr -ocrnl \
                            -onocr -onlret -ofill nl0 cr0 tab0 bs0 vt0 ff0 -echo -isig";
pub const RAW: &str = "-opost -echo -isig";

const SPEEDS: [(&str, BaudRate); 20] = [
    ("50", BaudRate::B50),
    ("75", BaudRate::B75),
    ("110", BaudRate::B110),
    ("134", BaudRate::B134),
    ("150", BaudRate::B150),
    ("200", BaudRate::B200),
    ("300", BaudRate::B300),
    ("600", BaudRate::B600),
    ("1200", BaudRate::B1200),
    ("1800", BaudRate::B1800),
    ("2400", BaudRate::B2400),
    ("4800", BaudRate::B4800),
    ("9600", BaudRate::B9600),
    ("19200", BaudRate::B19200),
    ("38400", BaudRate::B38400),
    ("57600", BaudRate::B57600),
    ("115200", BaudRate::B115200),
    ("230400", BaudRate::B230400),
    ("460800", BaudRate::B460800),
    ("921600", BaudRate::B921600),
];

/// Words that stand for others, among them those of AIX, Solaris and SCO.
fn synonym(word: &str) -> Option<&'static str> {
    Some(match word {
        "exta" => "19200",
        "extb" => "38400",
        "evenp" | "parity" => "parenb -parodd cs7",
        "oddp" => "parenb parodd cs7",
        "-evenp" | "-parity" | "-oddp" | "pass8" => "-parenb cs8",
        "litout" => "-parenb -istrip -opost cs8",
        "raw" | "-cooked" => "-opost -icanon -isig -icrnl -inlcr -igncr -istrip -inpck",
        "-raw" | "cooked" => "opost icanon isig icrnl",
        "sane" => "cread icrnl ixon opost onlcr -ocrnl -olcuc isig icanon",
        "nl" => "-icrnl -onlcr",
        "-nl" => "icrnl onlcr -inlcr -igncr -ocrnl -onlret",
        "tabs" => "tab0",
        "-tabs" => "tab3",
        "lcase" | "LCASE" => "olcuc",
        "-lcase" | "-LCASE" => "-olcuc",
        "hup" => "hupcl",
        "-hup" => "-hupcl",
        "tandem" => "ixoff",
        "-tandem" => "-ixoff",
        "ctsflow" | "rtsflow" | "crtsxoff" | "ctsxon" | "rtsxoff" => "crtscts",
        "-ctsflow" | "-rtsflow" | "-crtsxoff" | "-ctsxon" | "-rtsxoff" => "-crtscts",
        // These concern only what is typed at a terminal.
        "ispeed" | "ospeed" | "ek" | "-xcase" | "-iuclc" | "-loblk" => "",
        _ => return None,
    })
}

fn failed(words: &str, error: nix::Error) -> Problem {
    let cause = format!("Can't set the port to \"{words}\": {}.", describe(&error.into()));
    Problem::new(cause, "Check the line and its stty options.").of_kind(ProblemKind::Outage)
}

/// Applies `words` in order. Nothing changes if one is not understood.
pub fn apply(line: BorrowedFd, words: &str) -> Result<()> {
    match termios::tcsetattr(line, SetArg::TCSANOW, &settings_after(line, words)?) {
        // The C library says so when a driver, such as a pseudo-terminal's, keeps its own parity.
        Ok(()) | Err(nix::Error::EINVAL) => Ok(()),
        Err(error) => Err(failed(words, error)),
    }
}

/// What the line's settings would be after [`apply`].
pub fn settings_after(line: BorrowedFd, words: &str) -> Result<Termios> {
    let mut settings = termios::tcgetattr(line).map_err(|error| failed(words, error))?;
    let mut words = words.split_whitespace();
    while let Some(word) = words.next() {
        let mut set_count = |index: SpecialCharacterIndices| {
            settings.control_chars[index as usize] = words.next()?.parse().ok()?;
            Some(())
        };
        let understood = match word {
            "min" => set_count(SpecialCharacterIndices::VMIN),
            "time" => set_count(SpecialCharacterIndices::VTIME),
            _ => synonym(word)
                .unwrap_or(word)
                .split_whitespace()
                .try_for_each(|word| set(&mut settings, word)),
        };
        understood.ok_or_else(|| {
            Problem::bad_value("stty setting", word, "Correct the stty= option of lp or lpadmin.")
        })?;
    }
    Ok(settings)
}

fn set(line: &mut Termios, word: &str) -> Option<()> {
    if let Some((_, speed)) = SPEEDS.iter().find(|(name, _)| *name == word) {
        return termios::cfsetspeed(line, *speed).ok();
    }
    let (name, on) = word.strip_prefix('-').map_or((word, true), |name| (name, false));
    let name = name.to_ascii_uppercase();
    let delays = [
        ("NL", O::NLDLY),
        ("CR", O::CRDLY),
        ("TAB", O::TABDLY),
        ("BS", O::BSDLY),
        ("VT", O::VTDLY),
        ("FF", O::FFDLY),
    ];
    let field = name.strip_suffix(|c: char| c.is_ascii_digit()).filter(|_| on);
    if let Some((_, mask)) = delays.iter().find(|(prefix, _)| Some(*prefix) == field) {
        line.output_flags = (line.output_flags - *mask) | O::from_name(&name)?;
    } else if field == Some("CS") {
        line.control_flags = (line.control_flags - C::CSIZE) | C::from_name(&name)?;
    } else if name.starts_with('O') {
        line.output_flags.set(O::from_name(&name)?, on);
    } else if let Some(flag) = I::from_name(&name) {
        line.input_flags.set(flag, on);
    } else if let Some(flag) = C::from_name(&name) {
        line.control_flags.set(flag, on);
    } else {
        line.local_flags.set(L::from_name(&name)?, on);
    }
    Some(())
}

/// Characters a second that the line can carry.
pub fn line_rate(line: BorrowedFd) -> Option<u32> {
    let speed = termios::tcgetattr(line).ok()?.control_flags & C::CBAUD;
    let (name, _) = SPEEDS.iter().find(|(_, known)| *known as u32 == speed.bits())?;
    name.parse::<u32>().ok().map(|baud| baud / 10)
}
