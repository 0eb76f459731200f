//! Makes the catalogue from the files of `etc/lp`.

mod load;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use liblp::paths::Paths;
use liblp::printer::Printer;
use liblp::{Name, Result};
use lpqueue::Setup;
use model::terminfo::PrinterType;

pub use load::{entry, load, switches};

/// Terminfo entries, shared among the printers of one type.
#[derive(Default)]
pub struct TypeCache(HashMap<Name, Arc<PrinterType>>);

impl TypeCache {
    /// So that an entry that was compiled anew is seen.
    pub fn forget(&mut self, names: &[Name]) {
        self.0.retain(|name, _| !names.contains(name));
    }

    pub fn get(&mut self, name: &Name, paths: &Paths) -> Result<Arc<PrinterType>> {
        if let Some(known) = self.0.get(name) {
            return Ok(known.clone());
        }
        let loaded = Arc::new(PrinterType::load(name, paths)?);
        self.0.insert(name.clone(), loaded.clone());
        Ok(loaded)
    }
}

/// The stock model that an interface was copied from, given the path that it came from.
pub fn stock_model(origin: &liblp::Text) -> Option<&'static str> {
    let source = Path::new(origin.as_os_str());
    let mut models = model::stock::SCRIPTS.iter().map(|(name, _)| *name);
    // Only the end is compared, so that the tree can be moved.
    models.find(|name| source.ends_with(Path::new("usr/lib/lp/model").join(name)))
}

pub fn equip(printer: Printer, types: Vec<Arc<PrinterType>>) -> Setup {
    Setup {
        model: stock_model(&printer.interface),
        printer,
        types,
        is_edited: false,
        policy: lpqueue::Policy::usual(),
    }
}

/// Whether an interface is the stock model, byte for byte.
pub fn is_copy_of(model: &str, interface: &Path) -> bool {
    std::fs::read(interface).is_ok_and(|script| is_model(model, &script))
}

fn is_model(model: &str, script: &[u8]) -> bool {
    model::stock::SCRIPTS.iter().any(|(name, text)| *name == model && text.as_bytes() == script)
}

/// An edited model may set the printer up in ways that rendering would undo. `script` is the
/// interface that is about to be installed, if any.
pub fn note_edits(setup: Setup, script: Option<&[u8]>, paths: &Paths) -> Setup {
    let differs = |model| match script {
        Some(script) => !is_model(model, script),
        None => std::fs::read(setup.interface(paths)).is_ok_and(|it| !is_model(model, &it)),
    };
    Setup { is_edited: setup.model.is_some_and(|model| model != "raw" && differs(model)), ..setup }
}
