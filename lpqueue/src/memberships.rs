//! What the name service has said of the groups that user lists name. The daemon asks it before a
//! user's call reaches the queue.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use liblp::Text;
use liblp::access::{AccessList, User};
use liblp::name::RequestNumber;

use crate::Queue;

/// Which users are in which groups.
#[derive(Default)]
pub struct Memberships {
    /// Every `@group` that a list has had since the start.
    pub named: Arc<BTreeSet<Text>>,
    /// Those of them that each local user is in.
    pub by_login: HashMap<Text, Vec<Text>>,
}

impl Memberships {
    pub fn add_groups_of(&mut self, list: &AccessList) {
        for group in list.groups() {
            if !self.named.contains(group) {
                Arc::make_mut(&mut self.named).insert(group.clone());
            }
        }
    }

    /// Another machine can claim any login, so its users are in no group.
    pub(crate) fn of(&self, user: &User) -> &[Text] {
        self.by_login.get(&user.login).filter(|_| user.system.is_none()).map_or(&[], Vec::as_slice)
    }
}

impl Queue {
    /// Everyone with a request that is yet to print; some more than once.
    pub fn waiting_users(&self) -> Vec<User> {
        let storing = self.storing.values().map(|request| &request.owner.user);
        self.count_by_user.keys().chain(storing).cloned().collect()
    }

    pub fn owner_of(&self, number: RequestNumber) -> Option<User> {
        let kept = || self.kept.get(&number).map(|(request, _)| request);
        let request = self.jobs.get(&number).map(|job| &job.request).or_else(kept)?;
        Some(request.owner.user.clone())
    }
}
