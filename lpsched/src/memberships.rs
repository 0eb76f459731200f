//! Tells the queue which groups users are in. While no list names a group, nothing is asked.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use liblp::Text;
use liblp::access::{AccessList, User};
use lpqueue::event;

use crate::groups::look_up;
use crate::service::Service;

fn named(service: &Service) -> Arc<BTreeSet<Text>> {
    service.catalogue(|catalogue| catalogue.memberships.named.clone())
}

/// Tells the queue which groups these users are in now. Without an answer, the last one stays.
pub fn learn<'a>(service: &Service, users: impl IntoIterator<Item = &'a User>) {
    let mut named = named(service);
    if named.is_empty() {
        return;
    }
    let local = users.into_iter().filter(|user| user.system.is_none());
    for login in local.map(|user| &user.login).collect::<HashSet<_>>() {
        while let Some(groups) = look_up(login, &named) {
            let current = service.with(|state| {
                let current = state.queue().catalogue().memberships.named.clone();
                if current.len() == named.len() {
                    state.handle(event::PutMemberships(login.clone(), groups));
                }
                current
            });
            // A list has named another group meanwhile.
            if std::mem::replace(&mut named, current).len() == named.len() {
                break;
            }
        }
    }
}

pub fn learn_waiting(service: &Service) {
    if !named(service).is_empty() {
        let users = service.state().queue().waiting_users();
        learn(service, &users);
    }
}

/// Comes before a new list is put in force, since waiting jobs are then checked against it.
pub fn adopt(service: &Service, list: &AccessList) {
    if list.groups().next().is_some() {
        service.handle(event::AddUserGroups(list.clone()));
        learn_waiting(service);
    }
}
