//! `lpusers`.

use clap::{ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::name::join;
use liblp::priority::{Priority, PriorityLimits};
use liblp::protocol::Priorities;
use liblp::{Problem, Result, Text, list};
use serde_json::{Value, json};

/// Sets the default priority, and the best priority that users may ask for (0 is first, 39 last)
#[derive(Parser)]
#[command(after_help = "Example:\n  lpusers -q 10\n  lpusers -q 0 -u payroll,billing")]
pub struct Lpusers {
    /// The priority of requests that ask for none
    #[arg(short = 'd', value_name = "PRIORITY", conflicts_with_all = ["limit", "users", "list"])]
    default: Option<Priority>,
    /// The limit for the users of -u, or without -u for all who are not listed
    #[arg(short = 'q', value_name = "PRIORITY")]
    limit: Option<Priority>,
    /// Users to give the limit of -q, or without -q to take off the list
    #[arg(short = 'u', value_name = "USERS", value_parser = cli::text())]
    users: Option<Text>,
    /// List the settings
    #[arg(short = 'l', conflicts_with_all = ["limit", "users"])]
    list: bool,
    /// With -l: write JSON
    #[arg(long, requires = "list")]
    json: bool,
}

impl Run for Lpusers {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let call = match (self.default, self.limit, self.users) {
            _ if self.list => Priorities::Get,
            (Some(priority), ..) => Priorities::SetDefault(priority),
            (_, None, Some(users)) => {
                Priorities::SetUsers(list::users_and_groups(users.as_bytes())?, None)
            }
            (_, limit, Some(users)) => Priorities::SetUsers(list::users(users.as_bytes())?, limit),
            (_, Some(limit), None) => Priorities::SetLimit(limit),
            _ => {
                return Err(Problem::new(
                    "Nothing to do.",
                    "Give -d, -q, -u or -l; see lpusers --help.",
                ));
            }
        };
        let limits = Client::connect_or_edit()?.ask(call)?;
        if self.json {
            let users: Value = limits
                .users
                .iter()
                .map(|(user, limit)| (user.to_string(), limit.level()))
                .collect();
            console.line(json!({"default": limits.default.level(), "limit": limits.limit.level(), "users": users}));
        } else if self.list {
            list(&limits, console);
        }
        Ok(())
    }
}

fn list(limits: &PriorityLimits, console: &mut Console) {
    console.line(format_args!("Default priority: {}", limits.default));
    console.line(format_args!("Priority limit for users not listed below: {}", limits.limit));
    console.line("Priority  Users");
    for (level, users) in limits.by_level() {
        console.line(format_args!("   {level:2}     {}", join(users, ",")));
    }
}
