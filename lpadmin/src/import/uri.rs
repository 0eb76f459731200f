//! The device URIs of CUPS and Solaris.

use liblp::device::{Device, split_login};
use liblp::login::Login;
use liblp::{Problem, Result, Text};

use super::plan::{Notes, Printer, dropped};

pub fn device(text: &str) -> Result<Device> {
    Text::new(text)?.try_into()
}

/// A raw printer on this device. No message quotes a whole URI, since it may hold a password.
pub fn printer(uri: &str, notes: &mut Notes) -> Result<Printer> {
    // The backend that retries another is `beh:/DISABLE/TRIES/DELAY/URI`.
    let uri = uri.strip_prefix("beh:/").and_then(|rest| rest.splitn(4, '/').nth(3)).unwrap_or(uri);
    let (scheme, rest) =
        uri.split_once(':').filter(|_| !uri.starts_with('/')).unwrap_or(("file", uri));
    let (login, without_login) = split_login(uri);
    let typed = match scheme.to_ascii_lowercase().as_str() {
        "smb" => uri,
        "usb" if rest.starts_with("//") => return Err(unsupported("usb")),
        _ if without_login.contains("._tcp") => return Err(unsupported("dnssd")),
        "file" | "parallel" | "serial" | "usb" | "socket" | "lpd" | "ipp" | "ipps" | "http"
        | "https" => {
            notes.extend(login.map(|_| {
                dropped("the login in its device URI", "Let the printer admit this host instead.")
            }));
            &without_login
        }
        other => return Err(unsupported(other)),
    };
    let (device, login) = Login::take_from(&Text::new(typed).map_err(|_| unsupported(scheme))?)?;
    let mut printer = Printer::raw(device);
    printer.change.login = login.map(Some);
    Ok(printer)
}

fn unsupported(scheme: &str) -> Problem {
    let remedy = match scheme {
        "usb" | "hp" => {
            "Make its DeviceURI usb:/dev/usb/lp0, or whichever port it has, and import again."
        }
        "dnssd" | "implicitclass" => {
            "Look up its address, make its DeviceURI ipp://HOST/ipp/print, and import again."
        }
        _ => "Add it with an interface script that does that backend's work.",
    };
    Problem::new(
        format!("Its device needs the {scheme} backend, which has no counterpart."),
        remedy,
    )
}
