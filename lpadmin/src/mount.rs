//! `lpadmin -M -a`: the dialogue that prints alignment patterns.

use std::io;

use liblp::client::Client;
use liblp::console::Console;
use liblp::protocol::{Align, ConfigurePrinter, PrinterChange};
use liblp::{Name, Result};

/// Mounts with the printer reserved, so that no waiting job prints before the form is aligned.
pub fn mount_and_align(
    client: &mut Client,
    (printer, form): (Name, Name),
    mount: PrinterChange,
    filebreak: bool,
    console: &mut Console,
) -> Result<()> {
    let lacks_pattern = client.ask(Align::Begin { printer: printer.clone(), form })?;
    console.warn_all(&client.ask(ConfigurePrinter { name: printer, change: mount })?);
    console.warn_all(&lacks_pattern);
    if !lacks_pattern.is_empty() {
        return Ok(());
    }
    loop {
        // A printer fault does not end the dialogue: the operator can clear it and try again.
        let printed = client
            .try_ask(Align::Print { filebreak })
            .map_err(|_| liblp::Problem::no_scheduler())?;
        console.or_fail(printed);
        if !wants_another(console) {
            return client.ask(Align::End).map(drop);
        }
    }
}

fn wants_another(console: &mut Console) -> bool {
    loop {
        console.bytes(b"Press return to print an alignment pattern [q to quit]: ");
        console.flush();
        let mut answer = Vec::new();
        if !matches!(io::BufRead::read_until(&mut io::stdin().lock(), b'\n', &mut answer), Ok(1..))
        {
            console.line("");
            return false;
        }
        match answer.trim_ascii().to_ascii_lowercase().as_slice() {
            b"" | b"y" | b"yes" => return true,
            b"q" | b"quit" | b"n" | b"no" => return false,
            _ => console.line("Sorry?"),
        }
    }
}
