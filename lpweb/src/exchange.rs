//! One HTTP request, as the parts that answer it see it.

use std::net::IpAddr;

use crate::http::Head;
use crate::http::tls::Deadline;

/// One request, and where it came from.
pub(crate) struct Exchange<'a> {
    pub head: &'a Head,
    pub from: IpAddr,
    pub is_secure: bool,
    pub deadline: &'a Deadline,
}
