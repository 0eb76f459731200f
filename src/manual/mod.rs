//! `sysvlp manual`: man pages and completions, from the commands' own definitions.

mod commands;
mod formats;
mod markdown;

use std::fs;
use std::path::PathBuf;

use clap::{ArgMatches, Command, Parser};
use clap_complete::Shell;
use liblp::Result;
use liblp::cli::{Program, Run};
use liblp::console::Console;
use liblp::problem::OnFile;

/// Writes the man pages and the shell completions
///
/// They go under DIR in man, bash-completion, zsh and fish. The page of a command is named like
/// sysvlp-lp, so that it can stand beside another print system's; see it with man sysvlp lp.
#[derive(Parser)]
#[command(after_help = "Example:\n  sysvlp manual /usr/local/share")]
pub struct Manual {
    /// Write instead those for the names that sysvlp link makes, such as lp
    #[arg(long)]
    classic: bool,
    /// It is made if it is missing
    #[arg(value_name = "DIR")]
    directory: PathBuf,
}

fn every_program() -> impl Iterator<Item = &'static Program> {
    crate::SUBCOMMANDS.iter().chain(crate::programs())
}

impl Run for Manual {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        if self.classic {
            for program in crate::programs().into_iter().filter(|program| !program.is_helper) {
                self.page(
                    program.name,
                    commands::section(program),
                    commands::page(program, program.name),
                )?;
                self.completions(program.definition())?;
            }
            return Ok(());
        }
        for program in every_program() {
            let name = format!("sysvlp-{}", program.name);
            self.page(&name, commands::section(program), commands::page(program, &name))?;
        }
        for format in formats::FORMATS {
            self.page(format.name, 5, format.page()?)?;
        }
        self.page("sysvlp", 1, commands::overview())?;
        let commands = every_program().filter(|it| !it.is_helper);
        let commands = commands.map(|it| it.definition().bin_name(format!("sysvlp {}", it.name)));
        self.completions(Command::new("sysvlp").disable_help_subcommand(true).subcommands(commands))
    }
}

impl Manual {
    fn write(&self, relative: &str, content: &[u8]) -> Result<()> {
        let path = self.directory.join(relative);
        let directory = path.parent().unwrap_or(&self.directory);
        fs::create_dir_all(directory).on_file("make the directory", directory)?;
        fs::write(&path, content).on_file("write", &path)
    }

    fn page(&self, name: &str, section: u8, text: String) -> Result<()> {
        self.write(&format!("man/man{section}/{name}.{section}"), text.as_bytes())
    }

    fn completions(&self, mut command: Command) -> Result<()> {
        let name = command.get_name().to_owned();
        let places = [
            (Shell::Bash, format!("bash-completion/completions/{name}")),
            (Shell::Zsh, format!("zsh/vendor-completions/_{name}")),
            (Shell::Fish, format!("fish/vendor_completions.d/{name}.fish")),
        ];
        // Bash and zsh have builtins of these names, with completions of their own.
        for (shell, path) in places.iter().filter(|_| name != "enable" && name != "disable") {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut command, &name, &mut script);
            self.write(path, &script)?;
        }
        Ok(())
    }
}
