//! Obeys the options of a job that came through another door than `qprt`.

use liblp::abilities::{ARRANGING, OF_THE_PRINTER, asks_nothing};
use liblp::paths::Paths;
use liblp::ticket::formatter_flags::flag_for;
use liblp::ticket::{Key, Ticket};
use liblp::{Problem, Text};

use crate::colon::Definition;
use crate::flags::Flags;
use crate::{dry_run, plan};

/// Adds a flag for each option, unless the job has it. Returns the options that cannot work.
pub fn add_flags(
    options: &Ticket,
    flags: &mut Flags,
    queue_flags: &Flags,
    (definition, head, paths): (&Definition, &[u8], &Paths),
) -> Vec<Problem> {
    let (given, mut unmet) = (flags.clone(), Vec::new());
    let works = |flags: &Flags| {
        let mut evaluator = plan::evaluator(definition, flags, paths);
        plan::input_type(&mut evaluator, head)
            .and_then(|input_type| plan::check_flags(&mut evaluator, input_type))
            .and_then(|()| dry_run::with_flags(definition, flags, head, paths))
            .is_ok()
    };
    for word in options.words() {
        let flag = flag_for(word);
        let is_about_paper = Key::of(word)
            .is_some_and(|key| ARRANGING.contains(&key) || OF_THE_PRINTER.contains(&key));
        let wider = flag.clone().map(|(letter, value)| {
            let mut wider = flags.clone();
            if given.get(&letter) == queue_flags.get(&letter) {
                wider.insert(letter, value.into());
            }
            wider
        });
        match wider.filter(works) {
            Some(wider) => *flags = wider,
            None if (flag.is_some() || is_about_paper) && !asks_nothing(word) => {
                unmet.push(Problem::new(
                    format!("This printer can't do the option \"{}\".", Text::cleaned(word.0, 100)),
                    "Use the flags that lsvirprt lists, such as qprt -u2 for a tray.",
                ))
            }
            None => {}
        }
    }
    unmet
}
