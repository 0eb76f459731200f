//! Work that could be long is done in slices.

use std::cell::Cell;

use liblp::protocol::Selection;

use super::*;
use crate::listing::QueueAccess;

/// Two disabled printers in class `c`.
fn bench() -> Bench {
    let mut bench = Bench::new();
    (bench.queue.limits.jobs_per_queue, bench.queue.limits.jobs_per_user) = (9999, 9999);
    for printer in ["p", "q"] {
        bench.add_printer(printer, "/dev/null", |_| ());
        bench.queue.catalogue.switches_mut(&name(printer)).unwrap().enabled =
            Switch::off(Epoch(0), "off");
    }
    set_members(&mut bench, &["p", "q"]);
    bench
}

fn set_members(bench: &mut Bench, members: &[&str]) {
    let switches = bench.queue.switches_for(&name("p"));
    let members = members.iter().map(|member| name(member)).collect();
    bench.queue.handle(event::PutClass(
        name("c"),
        Some(Class { members, switches, settings: <_>::default() }),
    ));
}

#[test]
fn a_printer_that_has_left_its_class_takes_none_of_the_jobs_that_wait_to_be_planned() {
    let mut bench = bench();
    let ids: Vec<_> = (0..1500).map(|_| bench.submit("c", Choices::default())).collect();
    let own = bench.submit("p", Choices::default());
    set_members(&mut bench, &["q"]);
    bench.queue.handle(event::Enable(name("p"))).unwrap();
    let mut slices = 0;
    while bench.queue.is_replanning() {
        bench.settle();
        assert!(bench.started.iter().all(|request| request.id == own));
        bench.queue.handle(event::ContinueReplanning());
        slices += 1;
    }
    assert!(slices > 3);
    bench.settle();
    bench.queue.handle(event::Enable(name("q"))).unwrap();
    bench.settle();
    assert_eq!(Vec::from_iter(bench.started.iter().map(|it| &it.id)), [&own, &ids[0]]);
}

struct Counting<'a>(&'a Queue, Cell<usize>);

impl QueueAccess for Counting<'_> {
    fn read<T>(&self, look: impl FnOnce(&Queue) -> T) -> T {
        look(self.0)
    }

    fn let_others_in(&self) {
        self.1.set(self.1.get() + 1);
    }
}

#[test]
fn a_long_listing_lets_go_of_the_queue_and_keeps_its_order_and_places() {
    let mut bench = bench();
    let ids: Vec<_> =
        (0..4500).map(|serial| bench.submit(["p", "c"][serial % 2], Choices::default())).collect();
    for selection in [Selection::All, Selection::Operand("p".parse().unwrap())] {
        let access = Counting(&bench.queue, Cell::new(0));
        let listed = listing::requests(&access, &selection, &root()).unwrap();
        assert!(listed.iter().map(|job| (&job.id, job.position)).eq(ids.iter().zip(1..)));
        assert_eq!(access.1.get(), 2);
    }
}

#[test]
fn every_printer_is_listed_once_whatever_their_number() {
    let mut bench = Bench::new();
    (0..4000).for_each(|serial| bench.add_printer(&format!("p{serial:04}"), "/dev/null", |_| ()));
    let found = listing::destinations(&bench.queue, None, false, &root()).printers;
    assert!(found.iter().map(|it| it.name.to_string()).eq((0..4000).map(|it| format!("p{it:04}"))));
}
