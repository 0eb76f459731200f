//! `lpadmin -x`.

use liblp::name::Keyword;
use liblp::printer::Class;
use liblp::protocol::{RemoveDestination, Warnings};
use liblp::workers::lock;
use liblp::{Name, Result};
use lpqueue::Catalogue;

use super::edits;
use super::printers::put_classes;
use crate::control::Session;
use crate::service::Service;

pub fn remove_destination(
    session: &mut Session,
    RemoveDestination(name): RemoveDestination,
) -> Result<()> {
    let service = session.service;
    let _turn = lock(&service.configuring);
    let names: Vec<Name> = match name.keyword() {
        Some(Keyword::All) => service.look(|catalogue| {
            let all =
                catalogue.classes.keys().chain(catalogue.local_printers().map(|it| it.name()));
            all.filter(|name| crate::aix::check_not_in_qconfig(catalogue, name).is_ok())
                .cloned()
                .collect()
        }),
        _ => service
            .look(|catalogue| crate::aix::check_not_in_qconfig(catalogue, &name))
            .map(|()| vec![name])?,
    };
    edits::default(service);
    for name in &names {
        let classes = service.look(|it| it.printers.get(name).map(|it| it.classes().to_vec()));
        // A class that goes too is not rewritten.
        let mut staying = classes.iter().flatten().filter(|class| !names.contains(class));
        staying.try_for_each(|class| edits::class(service, class, &mut Warnings::new()))?;
    }
    service.with(|state| names.iter().try_for_each(|name| state.queue.check_removable(name)))?;
    names.iter().try_for_each(|name| remove(service, name))
}

fn remove(service: &'static Service, name: &Name) -> Result<()> {
    let classes = service.look(|catalogue| classes_without(catalogue, name));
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
    service.with(|state| state.queue.remove_destination(name, classes));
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
