//! The programs that interface scripts call. They find the job in the environment.

mod cat;
mod control;
mod filter;
mod remote;
mod shared;
mod tell;

use liblp::cli::Program;

pub const PROGRAMS: &[Program] = &[
    Program::helper::<control::BigLetters>("banner"),
    Program::helper::<control::Drain>("drain.output"),
    Program::helper::<control::PrintBanner>("lp.banner"),
    Program::helper::<cat::Cat>("lp.cat"),
    Program::helper::<control::Feed>("lp.feed"),
    Program::helper::<filter::Filter>("lp.filter"),
    Program::helper::<control::Initialise>("lp.init"),
    Program::helper::<control::Options>("lp.options"),
    Program::helper::<remote::Remote>("lp.remote"),
    Program::helper::<control::Set>("lp.set"),
    Program::helper::<control::Stty>("lp.stty"),
    Program::helper::<tell::Tell>("lp.tell"),
];
