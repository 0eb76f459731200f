//! The pages of the commands.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;
use liblp::cli::Program;

use super::formats::FORMATS;
use super::markdown::{escape, heading, literal};

/// These are in section 8 and, in the package, in `/usr/sbin`, where old scripts look for them.
const ADMINISTRATIVE: [&str; 24] = [
    "accept",
    "check",
    "cupsaccept",
    "cupsdisable",
    "cupsenable",
    "cupsreject",
    "import",
    "lpinfo",
    "token",
    "lpadmin",
    "lpc",
    "lpfilter",
    "lpforms",
    "lpmove",
    "lpsched",
    "lpshut",
    "lpsystem",
    "lpusers",
    "mkprtldap",
    "mkvirprt",
    "pac",
    "qdaemon",
    "reject",
    "switch.prt",
];

const BUILTIN_NOTE: &str = "In bash, enable is also a builtin, which is found first; zsh has both \
    enable and disable. Type lpenable and lpdisable there, which are the same commands.";
const DIALECT_NOTE: &str =
    "With LP_DIALECT=aix, or after switch.prt -s AIX, the command takes these options instead.";
const FURTHER_READING: &str = "The manual, in /usr/share/doc/sysvlp.";

pub fn section(program: &Program) -> u8 {
    if ADMINISTRATIVE.contains(&program.name) { 8 } else { 1 }
}

fn summary(command: &Command) -> String {
    let about = command.get_about().map(ToString::to_string).unwrap_or_default();
    escape(about.split(';').next().unwrap_or_default())
}

/// One section from clap_mangen, without its heading.
fn body(render: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> String {
    let mut roff = Vec::new();
    // Memory takes every write.
    let _ = render(&mut roff);
    let roff = String::from_utf8_lossy(&roff).replace(r"\*(Aq", r"\(aq");
    let lines = roff.lines().skip_while(|line| !line.starts_with(".SH")).skip(1);
    let mut lines: Vec<_> = lines.map(str::trim_end).filter(|line| !line.is_empty()).collect();
    lines.dedup();
    lines.join("\n") + "\n"
}

fn examples(command: &Command) -> String {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let lines = text.lines().filter(|line| !line.starts_with("Example"));
    literal(&liblp::name::join(lines.map(|line| line.strip_prefix("  ").unwrap_or(line)), "\n"))
}

pub fn page(program: &Program, name: &str) -> String {
    let command = program.definition();
    let prefix = if name == program.name { "" } else { "sysvlp " };
    let usage = command.clone().render_usage().to_string();
    let man = Man::new(command.clone());
    let mut page = heading(name, section(program), &summary(&command));
    page += ".SH SYNOPSIS\n";
    page += &escape(&format!("{prefix}{}\n", usage.trim_start_matches("Usage: ")));
    page += &format!(".SH DESCRIPTION\n{}", body(|out| man.render_description_section(out)));
    page += &format!(".SH OPTIONS\n{}", body(|out| man.render_options_section(out)));
    page += &format!(".SH EXAMPLES\n{}", examples(&command));
    if let Some(flavour) = qdaemon::FLAVOURS.iter().find(|it| it.name == program.name) {
        let (command, note) = (flavour.definition(), escape(DIALECT_NOTE));
        let options = body(|out| Man::new(command.clone()).render_options_section(out));
        page += &format!(".SH \"AIX DIALECT\"\n{note}\n{options}.PP\n{}", examples(&command));
    }
    if matches!(program.name.trim_start_matches("lp"), "enable" | "disable") {
        page += &format!(".SH NOTES\n{BUILTIN_NOTE}\n");
    }
    page + &format!(".SH \"SEE ALSO\"\n.BR sysvlp (1).\n{FURTHER_READING}\n")
}

pub fn overview() -> String {
    let mut page = heading("sysvlp", 1, "The System V LP print service");
    page += ".SH SYNOPSIS\nsysvlp COMMAND [ARGUMENT]...\n.SH DESCRIPTION\n\
        One executable is every command of the service: the one that its first argument names, or\n\
        the one that it is called as through a link.\n";
    let entry = |name: &str, section, summary: &str| {
        format!(".TP\n.BR {} ({section})\n{summary}\n", escape(name))
    };
    for (title, are_helpers) in
        [("COMMANDS", false), ("\"FOR INTERFACES, FILTERS AND BACKENDS\"", true)]
    {
        page += &format!(".SH {title}\n");
        for program in super::every_program().filter(|program| program.is_helper == are_helpers) {
            page += &entry(
                &format!("sysvlp-{}", program.name),
                section(program),
                &summary(&program.definition()),
            );
        }
    }
    page += ".SH FILES\n";
    page.extend(FORMATS.iter().map(|format| entry(format.name, 5, &escape(format.summary))));
    page + &format!(".SH \"SEE ALSO\"\n{FURTHER_READING}\n")
}
