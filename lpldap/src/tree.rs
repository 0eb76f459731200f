//! Where entries are: every DN is made here, with its names escaped.

use ldap3::dn_escape;
use liblp::{Name, Problem, Result};

/// The three children of `ou=print`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    Printers,
    Queues,
    Systems,
}

impl Branch {
    pub const ALL: [Self; 3] = [Self::Printers, Self::Queues, Self::Systems];

    pub fn unit(self) -> &'static str {
        match self {
            Self::Printers => "printer",
            Self::Queues => "printq",
            Self::Systems => "system",
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Printers => "Printer",
            Self::Queues => "Queue",
            Self::Systems => "Network entity",
        }
    }
}

/// `ou=print,cn=aixdata[,NODE]`, which is also the DN that machines bind as.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree(String);

impl Tree {
    /// From the whole DN, that of `cn=aixdata`, or that of the node above, which may be empty.
    pub fn at(dn: &str) -> Result<Self> {
        let dn = dn.trim();
        let is_rdn = |rdn: &str| rdn.split_once('=').is_some_and(|(key, _)| !key.is_empty());
        let mut levels = std::iter::successors(Some(dn), |dn| parent(dn)).map(first_rdn);
        if !dn.is_empty() && (dn.contains(char::is_control) || !levels.all(is_rdn)) {
            return Err(Problem::bad_value("DN", dn, "Write one such as dc=example,dc=com."));
        }
        Ok(Self(match comparable(first_rdn(dn)).as_str() {
            "ou=print" => dn.into(),
            "cn=aixdata" => format!("ou=print,{dn}"),
            "" => "ou=print,cn=aixdata".into(),
            _ => format!("ou=print,cn=aixdata,{dn}"),
        }))
    }

    pub fn root(&self) -> &str {
        &self.0
    }

    pub fn container(&self) -> &str {
        parent(&self.0).unwrap_or_default()
    }

    pub fn branch(&self, branch: Branch) -> String {
        format!("ou={},{}", branch.unit(), self.0)
    }

    pub fn dn(&self, branch: Branch, name: &Name) -> String {
        child(&self.branch(branch), name)
    }
}

pub fn child(parent: &str, name: &str) -> String {
    format!("cn={},{parent}", dn_escape(name))
}

fn first_rdn(dn: &str) -> &str {
    let mut is_escaped = false;
    let end = dn.bytes().position(|byte| {
        let ends = byte == b',' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    });
    &dn[..end.unwrap_or(dn.len())]
}

pub fn parent(dn: &str) -> Option<&str> {
    dn.get(first_rdn(dn).len() + 1..).map(str::trim_start)
}

/// Without the case and the blanks in which two spellings of a DN may differ.
pub fn comparable(dn: &str) -> String {
    dn.to_lowercase().replace(' ', "")
}

pub fn is_within(dn: &str, ancestor: &str) -> bool {
    std::iter::successors(Some(dn), |dn| parent(dn))
        .any(|dn| comparable(dn) == comparable(ancestor))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_prefix_is_added_only_where_it_is_missing() {
        for given in ["o=a\\,b", "cn=aixdata,o=a\\,b", " ou=print,cn=aixdata,o=a\\,b"] {
            assert_eq!(Tree::at(given).unwrap().root(), "ou=print,cn=aixdata,o=a\\,b");
        }
        assert_eq!(Tree::at("").unwrap().root(), "ou=print,cn=aixdata");
        for bad in ["example.com", "o=a,", "o=a\nchangetype: delete", "=a"] {
            assert!(Tree::at(bad).is_err(), "{bad}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_name_reaches_another_level(name in "[a,+=\\\\\" #é]{1,8}") {
            let dn = child("ou=x,o=y", &name);
            prop_assert_eq!(parent(&dn), Some("ou=x,o=y"));
        }
    }
}
