//! The one executable: it is the command that `argv[0]` or its first argument names.

mod link;
mod manual;
mod sandbox;

use std::env;
use std::ffi::OsStr;
use std::path::Path;
use std::process::ExitCode;

use liblp::Problem;
use liblp::cli::Program;
use liblp::console::Console;
use liblp::dialect::Dialect;

const SCHEDULER: &[Program] = &[Program::command::<lpsched::Lpsched>("lpsched")];

/// These have no links of their own.
const SUBCOMMANDS: &[Program] = &[
    lpadmin::CHECK,
    lpadmin::IMPORT,
    lpadmin::TOKEN,
    Program::command::<link::Link>("link"),
    Program::command::<manual::Manual>("manual"),
    Program::command::<sandbox::Sandbox>("sandbox"),
    Program::command::<lpweb::Web>("web"),
];

fn programs() -> Vec<&'static Program> {
    let lists = [
        lp::PROGRAMS,
        SCHEDULER,
        lpadmin::PROGRAMS,
        lpcups::PROGRAMS,
        lpsystem::PROGRAMS,
        lpforms::PROGRAMS,
        lpfilter::PROGRAMS,
        lprender::PROGRAMS,
        lpldap::PROGRAMS,
        model::PROGRAMS,
        pio::PROGRAMS,
        qdaemon::PROGRAMS,
    ];
    lists.into_iter().flatten().collect()
}

fn find<'a>(among: impl IntoIterator<Item = &'a Program>, name: &OsStr) -> Option<&'a Program> {
    among.into_iter().find(|program| name == program.name)
}

/// Runs the flavour of the program that the dialect asks for.
fn run(program: &Program, arguments: env::ArgsOs) -> u8 {
    let heeds_dialect = lpadmin::PROGRAMS.iter().any(|it| it.name == program.name);
    let checked = if heeds_dialect { Dialect::in_force().map(drop) } else { Ok(()) };
    match checked.and_then(|()| qdaemon::flavour_of(program.name)) {
        Ok(flavour) => flavour.unwrap_or(program).main(arguments),
        Err(problem) => {
            let mut console = Console::new(program.name);
            console.fail(&problem);
            console.finish()
        }
    }
}

fn main() -> ExitCode {
    choose_and_run().into()
}

fn choose_and_run() -> u8 {
    let _ = lpsched::EVERY_COMMAND.set(programs);
    let mut arguments = env::args_os();
    let called_as = arguments.next().unwrap_or_default();
    if called_as == liblp::door::PROGRAM {
        return lpdoors::run();
    }
    if let Some(program) = find(programs(), Path::new(&called_as).file_name().unwrap_or_default()) {
        return run(program, arguments);
    }
    let first = arguments.next().unwrap_or("--help".into());
    if let Some(program) = find(programs().into_iter().chain(SUBCOMMANDS), &first) {
        return run(program, arguments);
    }
    let mut console = Console::new("sysvlp");
    match first.to_str() {
        Some("--help" | "-h" | "-?" | "help") => overview(&mut console),
        Some("--version" | "-V") => console.line(concat!("sysvlp ", env!("CARGO_PKG_VERSION"))),
        _ => console.fail(&Problem::new(
            format!("There is no command \"{}\".", first.display()),
            "See sysvlp --help.",
        )),
    }
    console.finish()
}

fn overview(console: &mut Console) {
    console
        .line("The System V LP print service\n\nUsage: sysvlp COMMAND [ARGUMENT]...\n\nCommands:");
    let (helpers, commands): (Vec<&Program>, Vec<_>) =
        SUBCOMMANDS.iter().chain(programs()).partition(|program| program.is_helper);
    for program in commands {
        let about = program.definition().get_about().map(ToString::to_string).unwrap_or_default();
        console.line(format_args!(
            "  {:<10} {}",
            program.name,
            about.split([';', ':']).next().unwrap_or_default()
        ));
    }
    let helpers: Vec<_> = helpers.iter().map(|program| program.name).collect();
    console.line("\nFor interfaces and filters:");
    helpers.chunks(7).for_each(|names| console.line(format_args!("  {}", names.join(" "))));
    console.line("\nEach one takes --help.\n\nExample:\n  sysvlp sandbox lp README.md");
}
