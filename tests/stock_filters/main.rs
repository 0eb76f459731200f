//! The stock filters, run as programs. PostScript is judged by what Ghostscript makes of it.

mod chains;
mod command;
mod download;
mod postio;
mod postprint;
mod postreverse;
mod support;
mod text;
