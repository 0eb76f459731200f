//! AIX mode, through its commands.

#[path = "../support/mod.rs"]
mod support;

mod backends;
mod commands;
mod configuration;
mod dialect;
mod identity;
mod piobe;
mod remote;
mod status;

use support::Service;

/// Copies its files to the device.
const CAT: &str = "cat \"$@\"";
/// Runs until the file `go` exists.
const GATED: &str =
    "echo $$ >$HERE/pid.$PIOJOBNUM; until [ -e $HERE/go ]; do sleep 0.02; done; cat \"$@\"";

impl Service {
    fn expand(&self, text: &str) -> String {
        text.replace("$HERE", self.path("").to_string_lossy().trim_end_matches('/'))
    }

    /// `$HERE` is the scratch directory.
    fn write_qconfig(&self, text: &str) {
        self.write("root/etc/qconfig", self.expand(text));
    }

    /// Adds a queue whose device `lp0` runs this script, with the file `NAME.out` for a printer.
    fn add_queue(&self, name: &str, script: &str, queue_keys: &str, device_keys: &str) {
        self.write(&format!("{name}.sh"), self.expand(&format!("#!/bin/sh\n{script}\n")));
        self.ok(&format!("touch {name}.out; chmod 666 {name}.out"));
        let file = format!("file = $HERE/{name}.out");
        let file = if device_keys.contains("file =") { "" } else { &file };
        self.write_qconfig(&format!(
            "{}{name}:\n\tdevice = lp0\n\t{queue_keys}\nlp0:\n\t{file}\n\t{device_keys}\n\tbackend = $HERE/{name}.sh\n",
            self.read("root/etc/qconfig")
        ));
    }

    fn with_queue(script: &str, queue_keys: &str, device_keys: &str) -> Self {
        let service = Self::start();
        service.add_queue("q", script, queue_keys, device_keys);
        service
    }

    /// The lines of a status report after its heading, each with single blanks.
    fn rows(&self, command: &str) -> Vec<String> {
        let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
        self.ok(command).lines().skip(2).map(words).collect()
    }

    /// Returns the output of queue `q` once it is empty.
    fn printed(&self) -> String {
        self.await_idle();
        self.read("q.out")
    }
}
