//! `dslpsearch`.

use std::collections::BTreeSet;

use clap::{ArgMatches, Parser};
use ldap3::ldap_escape;
use liblp::cli::Run;
use liblp::console::Console;
use liblp::text::printable;
use liblp::{Problem, Result};
use serde_json::json;

use super::{ask, directory, or_exit};
use crate::connection::Scope;
use crate::failure::{Kind, Outcome};
use crate::features::Feature;
use crate::record::Record;
use crate::replicas::Purpose;
use crate::schema::attribute::{FEATURES, LOCATION};
use crate::schema::class;

/// Lists the DNs of the directory's queues or printers
#[derive(Parser)]
#[command(
    after_help = "Example:\n  dslpsearch -q -p -o \"POSTSCRIPT,DUPLEX,location='3rd floor'\""
)]
pub struct Search {
    /// List the queues that have a matching printer (the default)
    #[arg(short = 'q')]
    queues: bool,
    /// Follow each queue with its matching printers
    #[arg(short = 'p')]
    with_printers: bool,
    /// List the matching printers instead
    #[arg(short = 'P', conflicts_with_all = ["queues", "with_printers"])]
    printers: bool,
    /// Languages and facilities, which must all hold, and location=TEXT, of which one must
    #[arg(short = 'o', value_name = "OPTIONS")]
    options: Vec<String>,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

/// The part of a filter that the options stand for; empty if they ask for nothing.
fn conditions(options: &str) -> Result<String> {
    let (mut features, mut locations) = (String::new(), String::new());
    let mut rest = options;
    while !rest.is_empty() {
        let is_location = rest.get(..9).is_some_and(|key| key.eq_ignore_ascii_case("location="));
        let item = if is_location { &rest[9..] } else { rest };
        let (value, tail) = match item.chars().next() {
            Some(quote @ ('\'' | '"')) => item[1..]
                .split_once(quote)
                .ok_or_else(|| Problem::bad_value("search option", rest, "Close the quote."))?,
            _ => item.split_once(',').unwrap_or((item, "")),
        };
        match value.trim() {
            "" if is_location => {
                return Err(Problem::bad_value("search option", rest, "Name a place."));
            }
            "" => {}
            text if is_location => locations += &format!("({LOCATION}=*{}*)", ldap_escape(text)),
            word => features += &format!("({FEATURES}={})", Feature::parse(word)?.as_str()),
        }
        rest = tail.trim_start();
    }
    Ok(if locations.is_empty() { features } else { format!("{features}(|{locations})") })
}

impl Search {
    fn list(&self, conditions: &str, console: &mut Console) -> Outcome<()> {
        let filter = format!("(&(objectClass={}){conditions})", class::PRINTER);
        let (found, mut records) = ask(&directory(Purpose::Read)?, console, |connection, tree| {
            let found = connection.search(tree.root(), Scope::Subtree, &filter, &["cn"])?;
            Ok((
                found,
                if self.printers { Vec::new() } else { Record::read_all(connection, tree)? },
            ))
        })?;
        let matching: BTreeSet<&str> = found.iter().map(|printer| printer.dn.as_str()).collect();
        if self.printers {
            match self.json {
                true => console.line(json!({"printers": matching})),
                false => matching.iter().for_each(|dn| console.line(printable(dn))),
            }
            return Ok(());
        }
        records.sort_by(|a, b| a.queue.name().cmp(b.queue.name()));
        let queues = records.iter().filter_map(|record| {
            let all = record.printers().map(|printer| printer.dn.as_str());
            let printers: Vec<_> = all.filter(|dn| matching.contains(dn)).collect();
            (conditions.is_empty() || !printers.is_empty()).then_some((record, printers))
        });
        if self.json {
            let describe = |(record, printers): (&Record, _)| {
                let servers: Vec<_> = record.routes().into_iter().map(|(uri, _)| uri).collect();
                json!({"name": record.queue.name(), "dn": record.queue.dn, "printers": printers, "servers": servers})
            };
            console.line(json!({"queues": queues.map(describe).collect::<Vec<_>>()}));
            return Ok(());
        }
        for (record, printers) in queues {
            console.line(printable(&record.queue.dn));
            for dn in printers.iter().filter(|_| self.with_printers) {
                console.line(format_args!("\t{}", printable(dn)));
            }
        }
        Ok(())
    }
}

impl Run for Search {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let listed = self.list(&conditions(self.options.join(",").trim())?, console);
        or_exit(listed, console, |kind| match kind {
            Kind::Unreachable => 4,
            Kind::Unprepared | Kind::NotBound | Kind::Missing | Kind::BadName | Kind::Denied => 3,
            _ => 2,
        });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn features_all_hold_and_one_location_does() {
        assert_eq!(
            conditions("pcl, location='a, b',Location=*)(,COLOR").unwrap(),
            "(sysvlpFeature=PCL)(sysvlpFeature=COLOR)\
             (|(printer-location=*a, b*)(printer-location=*\\2a\\29\\28*))"
        );
        for bad in ["location='a", "location=", "glossy"] {
            assert!(conditions(bad).is_err(), "{bad}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_location_stays_one_condition(text in "[a()*\\\\|&=é\\x00]{1,12}") {
            let filter = conditions(&format!("location={text}")).unwrap();
            prop_assert!(ldap3::parse_filter(&filter).is_ok());
            prop_assert_eq!((filter.matches('(').count(), filter.matches('*').count()), (2, 2));
        }
    }
}
