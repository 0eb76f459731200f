//! `sysvlp sandbox`.

use std::env;
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::protocol::{
    ConfigurePrinter, ListRequests, PrinterChange, Selection, SetDefault, Shutdown,
};
use liblp::status::RequestState;
use liblp::{Name, Problem, Result, Text};

/// Runs a command, or a shell, with a private print service whose default printer is a file
///
/// The commands are on its PATH. When it ends, the sandbox waits for the jobs, says where the
/// output is, and stops the service.
#[derive(Parser)]
#[command(after_help = "Example:\n  sysvlp sandbox lp README.md")]
pub struct Sandbox {
    #[arg(value_name = "COMMAND", trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Run for Sandbox {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let template = env::temp_dir().join("sysvlp-XXXXXX");
        let root = nix::unistd::mkdtemp(&template).on_file("make a directory like", &template)?;
        let paths = Paths::under(&root)?;
        let output = paths.join("printer.out");
        let mut scheduler = start_scheduler(&paths)?;
        add_printer(&paths, &output)?;
        let ran = self.run_command(&paths, console);
        // The command may have stopped the service itself.
        if let Some(mut client) = Client::try_connect(&paths)? {
            await_jobs(&mut client, console)?;
            client.ask(Shutdown)?;
            client.wait_for_hangup();
        }
        let _ = scheduler.wait();
        let size = output.metadata().map_or(0, |file| file.len());
        console.remark(format_args!(
            "the printer got {size} bytes, which are in {}",
            output.display()
        ));
        ran
    }
}

fn in_sandbox(program: impl AsRef<std::ffi::OsStr>, paths: &Paths) -> Command {
    let mut command = Command::new(program);
    command
        .envs(paths.prefix().map(|root| ("LP_ROOT", root)))
        .env_remove("LPDEST")
        .env_remove("PRINTER");
    command
}

fn start_scheduler(paths: &Paths) -> Result<Child> {
    let executable = env::current_exe().on_file("find", Path::new("sysvlp"))?;
    let mut command = in_sandbox(&executable, paths);
    command.arg0("lpsched").args(["--foreground", "--with-parent"]).process_group(0);
    let spawned =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut scheduler = spawned.on_file("run", &executable)?;
    let (greeting, complaint) = (scheduler.stdout.take(), scheduler.stderr.take());
    if greeting.is_some_and(|pipe| BufReader::new(pipe).lines().next().is_some()) {
        return Ok(scheduler);
    }
    let mut why = String::new();
    let _ = complaint.map(|mut pipe| pipe.read_to_string(&mut why));
    Err(Problem::note(why.trim()))
}

fn add_printer(paths: &Paths, output: &Path) -> Result<()> {
    let (mut client, name) = (Client::connect_to(paths)?, Name::fixed("sandbox"));
    let change = PrinterChange {
        device: Some(Text::new(output.as_os_str().as_bytes())?.try_into()?),
        accept_and_enable: true,
        ..PrinterChange::default()
    };
    client.ask(ConfigurePrinter { name: name.clone(), change })?;
    client.ask(SetDefault(Some(name)))
}

impl Sandbox {
    fn run_command(self, paths: &Paths, console: &mut Console) -> Result<()> {
        let mut words = self.command.into_iter();
        let program = words.next().unwrap_or_else(|| {
            console.remark("try lp FILE and lpstat -t; leave this shell to stop the service");
            env::var_os("SHELL").unwrap_or("/bin/sh".into())
        });
        let mut path = paths.bin().into_os_string();
        path.push(":");
        path.push(env::var_os("PATH").unwrap_or(paths.search_path()));
        let status = in_sandbox(&program, paths)
            .env("PATH", path)
            .args(words)
            .status()
            .on_file("run", program.as_ref())?;
        console.set_status(
            status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8,
        );
        Ok(())
    }
}

/// Whatever can start has started, so once nothing is at work the rest waits for a person.
fn await_jobs(client: &mut Client, console: &mut Console) -> Result<()> {
    loop {
        let requests = client.ask(ListRequests { selection: Selection::All })?;
        let is_at_work = |state| {
            matches!(
                state,
                RequestState::Printing | RequestState::Filtering | RequestState::Ended(_)
            )
        };
        if !requests.iter().any(|request| is_at_work(request.state)) {
            for request in requests {
                let reason = request.detail.waits_because.unwrap_or_default();
                console.warn(&Problem::note(format!(
                    "Request \"{}\" has not printed: {reason}",
                    request.id
                )));
            }
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}
