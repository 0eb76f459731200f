//! The IPP address in a published printer's entry.

use crate::site::Site;
use crate::slapd::{Slapd, join};
use crate::support::wait_until;

#[test]
fn an_entry_carries_the_ipp_address_for_as_long_as_it_is_served() {
    let slapd = Slapd::prepared();
    let site = Site::start_with("[lpd]\nlisten = ['127.0.0.1:0']");
    join(&site, &[&slapd]);
    site.ok("lpadmin -p p -o publish=yes");
    let wanted = format!("printer-xri-supported: uri={}< auth=none<", site.printer_uri("p"));
    slapd.await_entry("objectClass=printerLPR", &wanted);

    site.restart();
    wait_until("an entry without it", || {
        let entry = slapd.search("objectClass=printerLPR");
        entry.contains("uri=lpd://") && !entry.contains("ipp://")
    });
}
