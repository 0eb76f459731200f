//! What comes out on paper, as other people's interpreters draw it.

#[path = "../support/mod.rs"]
mod support;

mod documents;
mod options;
mod pcl;
mod ppds;
mod sheets;
mod text;
