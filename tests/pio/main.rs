//! Virtual printers, through their commands and `piobe`.

#[path = "../support/mod.rs"]
mod support;

mod backend;
mod commands;
mod failures;
mod predefined;
mod queues;

use support::{Ran, Service};

/// A tree with the virtual printer `q:d` of this `TYPE.STREAM`.
fn with_printer(predefined: &str) -> Service {
    let service = Service::start();
    let (kind, stream) = predefined.split_once('.').unwrap();
    service.ok(&format!("mkvirprt -q q -d d -t {kind} -s {stream}"));
    service
}

/// Runs `piobe` as a job of `q:d` would, into the file `out`; `words` may start with variables.
fn piobe(service: &Service, variables: &str, words: &str) -> Ran {
    service.run(&format!("PIOQNAME=q PIOQDNAME=d PIOJOBNUM=31 PIOTITLE=report {variables} ./sysvlp piobe {words} >out"))
}

#[track_caller]
fn printed(service: &Service, words: &str) -> String {
    let ran = piobe(service, "", words);
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""), "{words}");
    service.read("out")
}
