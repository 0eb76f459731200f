//! The calls by which a client comes to speak for someone whose name is not merely claimed.

use liblp::access::User;
use liblp::door::{AdmitLocal, AdmitToken, Admitted};
use liblp::protocol::ActFor;
use liblp::request::Owner;
use liblp::{Problem, Result, Text, token};

use super::session::{Role, Session};
use crate::tokens;

impl Session<'_> {
    fn admit(&mut self, role: Role, owner: Owner) -> Admitted {
        let admitted =
            Admitted { user: owner.user.clone(), is_administrator: owner.is_administrator };
        (self.role, self.caller) = (role, owner);
        admitted
    }

    pub(super) fn admit_local(&mut self, peer: AdmitLocal) -> Result<Admitted> {
        self.leave();
        let owner =
            self.service.identity.local_owner(peer.uid, peer.gid, || peer.groups.clone())?;
        Ok(self.admit(Role::Local, owner))
    }

    pub(super) fn admit_token(&mut self, AdmitToken(secret): AdmitToken) -> Result<Admitted> {
        self.leave();
        let found = tokens::find(self.service, &secret)?;
        let owner =
            self.service.identity.remote_owner(&Text::new(token::SYSTEM)?, (&found.name).into())?;
        Ok(self.admit(Role::Token, Owner { is_administrator: found.is_administrator, ..owner }))
    }

    pub(super) fn act_for(&mut self, ActFor(login): ActFor) -> Result<User> {
        if let Some(agent) = self.agent.take() {
            self.caller = agent;
        }
        if let Some(login) = login.filter(|login| *login != self.caller.user.login) {
            if !self.caller.is_administrator {
                return Err(Problem::not_administrator());
            }
            let owner = self.service.identity.owner_called(&login, &self.caller)?;
            self.agent = Some(std::mem::replace(&mut self.caller, owner));
        }
        Ok(self.caller.user.clone())
    }
}
