//! `lsvirprt`.

use bstr::ByteSlice;
use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::name::list_items;
use liblp::paths::Paths;
use liblp::{Name, Problem, Result, decode};
use serde_json::{Value, json};

use super::describe::describe;
use super::dialogue;
use crate::colon::{Attribute, AttributeName, Definition};
use crate::store::{self, VirtualPrinter};

/// Shows the attributes of a virtual printer; without flags it offers a menu to change them in
#[derive(Parser)]
#[command(after_help = "Example:\n  lsvirprt -q asc -d lp0 -a l w")]
pub struct Lsvirprt {
    /// The queue
    #[arg(short = 'q', requires = "device")]
    queue: Option<Name>,
    /// Its device
    #[arg(short = 'd', requires = "queue")]
    device: Option<Name>,
    /// Only these attributes; a name of one letter is the default of that flag
    #[arg(short = 'a', value_name = "NAME", requires = "queue")]
    names: Vec<String>,
    /// Only this group, such as FLG
    #[arg(short = 's', value_name = "GROUP", requires = "queue")]
    group: Option<String>,
    /// Only those that have a value
    #[arg(short = 'n', requires = "queue")]
    with_value: bool,
    /// Only the pipelines of the input types
    #[arg(short = 'D', requires = "queue")]
    streams: bool,
    /// A line for each attribute, with %1$s to %6$s for catalog, number, name, limits, value and description
    #[arg(short = 'f', value_name = "FORMAT", requires = "queue", conflicts_with = "json")]
    format: Option<String>,
    /// Ask which attributes to show and change
    #[arg(short = 'i', conflicts_with = "json")]
    interactive: bool,
    /// Write JSON; without -q, list the virtual printers
    #[arg(long)]
    json: bool,
    /// More attributes
    #[arg(value_name = "NAME", requires = "names")]
    more: Vec<String>,
}

fn named<'a>(definition: &'a Definition, name: &[u8]) -> Result<&'a Attribute> {
    let name = AttributeName::typed(name)?;
    definition.get(name.as_bytes()).ok_or_else(|| {
        Problem::new(format!("There is no attribute {name}."), "List them all without -a.")
    })
}

fn write_table(attributes: &[&Attribute], console: &mut Console) {
    console.line(format_args!("{:<6}{:<44}Value", "Name", "Description"));
    for attribute in attributes {
        let line = [
            format!("{:<6}{:<44}", attribute.name, describe(&attribute.name)).as_bytes(),
            &attribute.value,
        ]
        .concat();
        console.definition(&[line.trim_ascii_end(), b"\n"].concat());
    }
}

fn formatted(format: &str, attribute: &Attribute) -> Vec<u8> {
    let description = describe(&attribute.name);
    let fields = [
        &attribute.catalog[..],
        &attribute.number,
        attribute.name.as_bytes(),
        &attribute.limits,
        &attribute.value,
        description.as_bytes(),
    ];
    let (mut line, mut rest) = (Vec::new(), format.as_bytes());
    while !rest.is_empty() {
        let (text, length) = match rest {
            [b'%', number @ b'1'..=b'6', b'$', b's', ..] => (fields[usize::from(number - b'1')], 4),
            [b'%', b'%', ..] => (&b"%"[..], 2),
            [b'\\', b'n', ..] => (&b"\n"[..], 2),
            [b'\\', b't', ..] => (&b"\t"[..], 2),
            _ => (&rest[..1], 1),
        };
        line.extend(text);
        rest = &rest[length..];
    }
    [line.strip_suffix(b"\n").unwrap_or(&line), b"\n"].concat()
}

impl Lsvirprt {
    fn chosen<'a>(&self, definition: &'a Definition) -> Result<Vec<&'a Attribute>> {
        let names = self.names.iter().chain(&self.more).flat_map(|list| list_items(list));
        let mut chosen = match &self.group {
            _ if !self.names.is_empty() => {
                names.map(|name| named(definition, name.as_bytes())).collect::<Result<_>>()?
            }
            Some(group) => {
                let header = named(
                    definition,
                    format!("__{}", group.trim_start_matches('_').to_uppercase()).as_bytes(),
                )?;
                let after = definition
                    .attributes
                    .iter()
                    .skip_while(|attribute| attribute.name != header.name)
                    .skip(1);
                after.take_while(|attribute| !attribute.name.is_group()).collect()
            }
            None => definition.attributes.iter().collect::<Vec<_>>(),
        };
        chosen.retain(|attribute| {
            let is_stream = attribute.name.as_bytes()[0] == b'i';
            (!attribute.value.is_empty() || !(self.with_value || self.streams))
                && (is_stream || !self.streams)
        });
        Ok(chosen)
    }
}

impl Run for Lsvirprt {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let paths = Paths::from_environment()?;
        let Some((queue, device)) = self.queue.clone().zip(self.device.clone()) else {
            let printers = store::virtual_printers(&paths);
            if self.json {
                console.line(
                    printers
                        .iter()
                        .map(|printer| json!({"queue": printer.queue, "device": printer.device}))
                        .collect::<Value>(),
                );
                return Ok(());
            }
            if printers.is_empty() {
                return Err(Problem::new(
                    "There are no virtual printers.",
                    "Make one with mkvirprt.",
                ));
            }
            return dialogue::choose("virtual printer", &printers, console)
                .map_or(Ok(()), |printer| run_interactively(printer, &paths, console));
        };
        let printer = VirtualPrinter { queue, device };
        let definition = printer.load(&paths)?;
        let chosen = self.chosen(&definition)?;
        if self.interactive {
            run_interactively(&printer, &paths, console)?;
        } else if self.json {
            let item = |one: &&Attribute| json!({"name": one.name.to_string(), "description": describe(&one.name), "limits": decode::lossy(&one.limits), "value": decode::lossy(&one.value)});
            console.line(chosen.iter().map(item).collect::<Value>());
        } else if let Some(format) = &self.format {
            chosen.iter().for_each(|attribute| console.definition(&formatted(format, attribute)));
        } else {
            write_table(&chosen, console);
        }
        Ok(())
    }
}

fn run_interactively(printer: &VirtualPrinter, paths: &Paths, console: &mut Console) -> Result<()> {
    console.line("Enter * to list all, NAME to show, NAME=VALUE to change, NAME~v to edit, ~v to edit the file.");
    while let Some(line) = dialogue::ask("Attribute, or nothing to quit: ", console) {
        if let Err(problem) = run_line(&line, printer, paths, console) {
            console.remark(problem);
        }
    }
    Ok(())
}

fn run_line(
    line: &[u8],
    printer: &VirtualPrinter,
    paths: &Paths,
    console: &mut Console,
) -> Result<()> {
    let definition = printer.load(paths)?;
    match (line, line.strip_suffix(b"~v")) {
        (b"*", _) => write_table(&definition.attributes.iter().collect::<Vec<_>>(), console),
        (b"~v", _) => {
            let edited = Definition::parse(&dialogue::edit(&definition.render())?, printer)?;
            super::save_checked(printer, &edited, &definition, paths)?;
        }
        _ if line.contains(&b'=') => super::change(printer, &[line], paths)?,
        (_, Some(name)) => {
            // Each step of a condition gets a line, and the lines are joined again afterwards.
            let steps = ["%?", "%t", "%e", "%;"]
                .iter()
                .fold(named(&definition, name)?.value.clone(), |text, step| {
                    text.replace(step, format!("\n{step}"))
                });
            let edited = decode::normalise(&dialogue::edit(
                &[steps.strip_prefix(b"\n").unwrap_or(&steps), b"\n"].concat(),
            )?);
            super::change(printer, &[&[name, b"=", &edited.replace("\n", "")].concat()], paths)?;
        }
        _ => write_table(
            &line
                .fields_with(char::is_whitespace)
                .map(|name| named(&definition, name))
                .collect::<Result<Vec<_>>>()?,
            console,
        ),
    }
    Ok(())
}
