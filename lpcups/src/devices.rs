//! The devices that `lpinfo -v` lists. The network is not searched.

use std::fs;

/// A port of this machine, or a scheme that takes an address.
pub struct Found {
    pub uri: String,
    pub class: &'static str,
    pub info: String,
}

const SCHEMES: [(&str, &str); 7] = [
    ("socket", "AppSocket/HP JetDirect"),
    ("lpd", "LPD/LPR Host or Printer"),
    ("ipp", "Internet Printing Protocol (ipp)"),
    ("ipps", "Internet Printing Protocol (ipps)"),
    ("http", "Internet Printing Protocol (http)"),
    ("https", "Internet Printing Protocol (https)"),
    ("smb", "Windows Printer via SAMBA"),
];

/// The directory, the start of the names in it, the scheme, the class, and what it is.
const PORTS: [(&str, &str, &str, &str, &str); 4] = [
    ("/dev/usb", "lp", "usb", "direct", "USB printer"),
    ("/dev", "lp", "parallel", "direct", "Parallel port"),
    ("/dev", "ttyS", "serial", "serial", "Serial port"),
    ("/dev", "ttyUSB", "serial", "serial", "USB serial port"),
];

/// Linux has nodes for serial ports that are not fitted, and gives them the type 0.
fn is_fitted(name: &str) -> bool {
    fs::read_to_string(format!("/sys/class/tty/{name}/type"))
        .map_or(true, |kind| kind.trim() != "0")
}

pub fn list() -> Vec<Found> {
    let network =
        SCHEMES.map(|(uri, info)| Found { uri: uri.into(), class: "network", info: info.into() });
    let mut found = Vec::from(network);
    for (directory, start, scheme, class, what) in PORTS {
        let entries = fs::read_dir(directory).into_iter().flatten().flatten();
        let mut names: Vec<_> =
            entries.filter_map(|it| it.file_name().into_string().ok()).collect();
        names.retain(|it| {
            it.strip_prefix(start).is_some_and(|number| number.parse::<u8>().is_ok())
                && is_fitted(it)
        });
        names.sort();
        let port = |name| Found {
            uri: format!("{scheme}:{directory}/{name}"),
            class,
            info: format!("{what} {name}"),
        };
        found.extend(names.iter().map(port));
    }
    found
}
