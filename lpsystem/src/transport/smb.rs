//! Hands a job to a Windows or Samba server through `smbclient`. It counts as printed once the
//! server has closed the file.

use std::ffi::OsString;
use std::fs::File;

use liblp::device::SmbShare;
use liblp::login;
use liblp::problem::OnFile;
use liblp::run::{RunEnd, RunReport};

use super::attempt::{Attempt, Transport};

const PROGRAM: &str = "smbclient";
/// The seconds that the server has for each answer.
const TIMEOUT: &str = "60";
const LOGIN_REMEDY: &str = "Give a login that may print with lpadmin -v or --login.";

/// For a printer that is shared over SMB.
pub struct Smb<'a>(pub &'a SmbShare);

/// The line that names the server's status, with what to do about it.
fn reason(words: &str) -> String {
    let status = words.lines().rfind(|line| line.contains("NT_STATUS_"));
    let line = status.or(words.lines().last()).unwrap_or("smbclient has failed").trim();
    let remedy = match line {
        _ if ["LOGON", "ACCESS_DENIED", "ACCOUNT", "PASSWORD"]
            .iter()
            .any(|it| line.contains(it)) =>
        {
            LOGIN_REMEDY
        }
        _ if line.contains("BAD_NETWORK_NAME") => "Check the name of the share.",
        _ => "",
    };
    format!("{line}. {remedy}").trim_end().into()
}

impl Smb<'_> {
    /// The password goes by a file, so that `ps` never shows it.
    fn command(&self, attempt: Attempt, step: &str) -> Result<Vec<OsString>, RunEnd> {
        let SmbShare { domain, host, port, name } = self.0;
        let program = attempt.paths.find_program(PROGRAM).ok_or_else(|| {
            RunEnd::Fault(format!("There is no {PROGRAM}. Install the package {PROGRAM}."))
        })?;
        let login = attempt.paths.printer(&attempt.printer.name).join(login::FILE_NAME);
        let mut command = vec![program.into(), format!("//{host}/{name}").into()];
        command.extend(["-p", &port.to_string(), "-t", TIMEOUT, "-c", step].map(Into::into));
        command.extend(domain.iter().map(|domain| format!("--workgroup={domain}").into()));
        command.extend(match login.exists() {
            true => ["-A".into(), login.into()],
            false => ["-N".into(), "-U%".into()],
        });
        Ok(command)
    }
}

impl Transport for Smb<'_> {
    fn send(&self, attempt: Attempt, report: &mut RunReport) -> Result<(), RunEnd> {
        let (supervisor, device) = (attempt.supervisor, &attempt.printer.device);
        let fault = |verb: &str, words: &str| {
            RunEnd::Fault(format!("Can't {verb} {device}: {}", reason(words)))
        };
        // First, so that no interface runs again and again for a server that is down.
        let probe = supervisor.run_helper(self.command(attempt, "quit")?, None)?;
        if !probe.has_succeeded {
            return Err(fault("reach", &probe.words));
        }
        // A folder would take the job as a file. A server that lists nothing is given the benefit.
        let mut listing = self.command(attempt, "quit")?;
        listing.splice(1..2, ["-g".into(), "-L".into(), self.0.host.clone().into()]);
        let folder = format!("disk|{}|", self.0.name.to_lowercase());
        if supervisor
            .run_helper(listing, None)?
            .words
            .to_lowercase()
            .lines()
            .any(|it| it.starts_with(&folder))
        {
            return Err(RunEnd::Fault(format!(
                "{device} is a folder, and no printer. Check the name of the share."
            )));
        }
        let payload = supervisor.payload(report)?;
        supervisor.begin_sending("sending")?;
        let documents = (0..payload.copies).flat_map(|_| &payload.documents);
        for document in documents.filter(|document| document.size > 0) {
            let data = File::open(&document.path).on_file("read", &document.path)?;
            let sent = supervisor.run_helper(self.command(attempt, "print -")?, Some(data));
            let was_refused = |words: &str| {
                let steps = ["opening remote file", "do_connect", "session setup", "tree connect"];
                steps.iter().any(|step| words.contains(step))
            };
            report.note_sent(
                !sent.as_ref().is_ok_and(|it| !it.has_succeeded && was_refused(&it.words)),
            );
            let sent = sent?;
            if !sent.has_succeeded {
                return Err(fault("send to", &sent.words));
            }
        }
        Ok(())
    }
}
