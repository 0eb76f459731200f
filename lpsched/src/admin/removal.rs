//! `lpadmin -x`.

use liblp::class::Class;
use liblp::name::Keyword;
use liblp::protocol::{RemoveDestination, Warnings};
use liblp::{Name, Result};
use lpqueue::{Catalogue, event, listing};

use super::printers::put_classes;
use super::{Admin, edits};
use crate::aix;
use crate::service::Service;

pub fn remove_destination(admin: &Admin, RemoveDestination(name): RemoveDestination) -> Result<()> {
    let service = admin.service;
    let _turn = service.configuring();
    let names: Vec<Name> = match name.keyword() {
        Some(Keyword::All) => {
            let mut all = Vec::new();
            listing::each_class(service, |_, name, _| all.push(name.clone()));
            all.extend(service.local_printers().iter().map(|setup| setup.printer.name.clone()));
            all.retain(|name| service.catalogue(|it| aix::check_not_in_qconfig(it, name)).is_ok());
            all
        }
        _ => service
            .catalogue(|catalogue| aix::check_not_in_qconfig(catalogue, &name))
            .map(|()| vec![name])?,
    };
    edits::default(service);
    for name in &names {
        let classes = service.catalogue(|it| it.printers.get(name).map(|it| it.classes().to_vec()));
        // A class that goes too is not rewritten.
        let mut staying = classes.iter().flatten().filter(|class| !names.contains(class));
        staying.try_for_each(|class| edits::class(service, class, &mut Warnings::new()))?;
    }
    names.iter().try_for_each(|name| listing::check_removable(service, name))?;
    names
        .iter()
        .try_for_each(|name| remove(service, name).map(|()| admin.intake.quotas.review(name)))
}

fn remove(service: &'static Service, name: &Name) -> Result<()> {
    let classes = service.catalogue(|catalogue| classes_without(catalogue, name));
    let mut transaction = service.config.begin();
    if !classes.iter().any(|(class, _)| class == name) {
        for directory in ["printers", "interfaces"] {
            transaction.put(format!("{directory}/{name}"), None);
        }
        transaction.put_switches(name, None);
        transaction.drop_default(name);
    }
    put_classes(&mut transaction, &classes);
    transaction.commit()?;
    tracing::info!("destination {name} removed");
    // A request that slipped in meanwhile is held, like any that a change strands.
    service.reconfigure(event::RemoveDestination(name.clone(), classes));
    Ok(())
}

fn classes_without(catalogue: &Catalogue, name: &Name) -> Vec<(Name, Option<Class>)> {
    let Some(entry) = catalogue.printers.get(name) else { return vec![(name.clone(), None)] };
    let without = |class: &Class| {
        let members: Vec<_> =
            class.members.iter().filter(|member| *member != name).cloned().collect();
        (!members.is_empty()).then(|| Class { members, ..class.clone() })
    };
    entry
        .classes()
        .iter()
        .map(|class| (class.clone(), catalogue.classes.get(class).and_then(without)))
        .collect()
}
