//! The flags that every command of CUPS has.

use clap::Args;
use liblp::cli;
use liblp::client::Client;
use liblp::console::Console;
use liblp::device::{IPP_PORT, host_and_port};
use liblp::problem::ProblemKind;
use liblp::protocol::ActFor;
use liblp::{Problem, Result, Text};

/// `-E`, `-h` and `-U`.
#[derive(Args, Debug)]
pub struct ServerFlags {
    /// For CUPS, encrypt; nothing leaves this machine
    #[arg(short = 'E')]
    _encrypt: bool,
    /// For CUPS, the server; it must be this machine
    #[arg(short = 'h', value_name = "HOST[:PORT]", value_parser = local_server)]
    _server: Option<String>,
    /// For CUPS, who you are; only an administrator can be someone else
    #[arg(short = 'U', value_name = "USER", value_parser = cli::text())]
    pub user: Option<Text>,
}

/// A script that names the local CUPS, by its socket or its port, means this service.
pub fn is_local(server: &str) -> bool {
    let own = lpsystem::host_name().to_string().to_ascii_lowercase();
    let server = server.split("/version=").next().unwrap_or(server);
    server.starts_with('/')
        || host_and_port(server, IPP_PORT).is_some_and(|(host, port)| {
            port == IPP_PORT && ["localhost", "127.0.0.1", "::1", &own].contains(&host.as_str())
        })
}

pub fn local_server(server: &str) -> Result<String> {
    is_local(server).then(|| server.into()).ok_or_else(|| {
        Problem::new(
            format!("\"{server}\" is not this machine."),
            "Run the command there, or use CUPS's own command; only lp and lpr reach other servers.",
        )
    })
}

/// Carries out `-U`. A job is worth more than its owner's name, so a refusal is only a warning.
pub fn act_for(user: Option<&Text>, client: &mut Client, console: &mut Console) -> Result<()> {
    match user.map(|user| client.ask(ActFor(Some(user.clone())))) {
        Some(Err(problem)) if problem.kind == ProblemKind::NotAllowed => {
            console.warn(&Problem::new(
                "-U has no effect.",
                "Only an administrator can be someone else.",
            ));
            Ok(())
        }
        answer => answer.transpose().map(drop),
    }
}
