//! What comes out on paper, as other people's interpreters draw it.

#[path = "../support/mod.rs"]
mod support;

mod documents;
mod dots;
mod forms;
mod labels;
mod options;
mod pcl;
mod ppds;
mod receipts;
mod sheets;
mod text;
mod trays;
