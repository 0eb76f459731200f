//! Who is signed in. A link is traded once for a session; both carry the rights that their user
//! had when the link was made, and both end with the scheduler.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use liblp::door::SESSION_LIFETIME;
use liblp::request::Owner;
use liblp::workers::lock;
use liblp::{Problem, Result};
use ring::digest::{SHA256, digest};

const LINK_LIFETIME: Duration = Duration::from_secs(5 * 60);
/// How many links, and how many sessions, one user may have. One more ends the oldest.
const MOST_FOR_A_USER: usize = 32;

/// One sign-in of a user.
pub struct SignedInUser {
    pub owner: Owner,
    /// Every form carries it, and no other site can read it.
    pub form_token: String,
}

/// Secrets are compared by their digests, so that the time taken tells nothing of them.
#[derive(PartialEq, Eq)]
struct Fingerprint(Vec<u8>);

impl Fingerprint {
    fn of(secret: &str) -> Self {
        Self(digest(&SHA256, secret.as_bytes()).as_ref().into())
    }
}

/// Oldest first, each with the time when it expires.
#[derive(Default)]
struct Secrets(Mutex<Vec<(Fingerprint, Instant, Arc<SignedInUser>)>>);

impl Secrets {
    fn issue(
        &self,
        session: Arc<SignedInUser>,
        now: Instant,
        lifetime: Duration,
    ) -> Result<String> {
        let (secret, mut all) = (liblp::secret::new()?, lock(&self.0));
        all.retain(|(_, end, _)| *end > now);
        let own: Vec<_> =
            (0..all.len()).filter(|&at| all[at].2.owner.uid == session.owner.uid).collect();
        if own.len() >= MOST_FOR_A_USER {
            all.remove(own[0]);
        }
        all.push((Fingerprint::of(&secret), now + lifetime, session));
        Ok(secret)
    }

    fn find(&self, secret: &str, now: Instant, spend: bool) -> Option<Arc<SignedInUser>> {
        let (wanted, mut all) = (Fingerprint::of(secret), lock(&self.0));
        let at = all.iter().position(|(known, end, _)| *known == wanted && *end > now)?;
        Some(if spend { all.remove(at).2 } else { all[at].2.clone() })
    }
}

/// The unused sign-in links and the open sessions.
#[derive(Default)]
pub struct SignIns {
    links: Secrets,
    open: Secrets,
}

impl SignIns {
    /// Returns the secret of a new link.
    pub fn invite(&self, owner: Owner, now: Instant) -> Result<String> {
        let session = SignedInUser { owner, form_token: liblp::secret::new()? };
        self.links.issue(session.into(), now, LINK_LIFETIME)
    }

    /// Spends a link, and returns the secret for the cookie.
    pub fn sign_in(&self, link: &str, now: Instant) -> Result<String> {
        let session = self.links.find(link, now, true).ok_or_else(|| {
            Problem::new(
                "This link has been used, or is over five minutes old.",
                "Run sysvlp web on the print server for a new one.",
            )
        })?;
        self.open.issue(session, now, SESSION_LIFETIME)
    }

    pub fn find(&self, cookie: &str, now: Instant) -> Option<Arc<SignedInUser>> {
        self.open.find(cookie, now, false)
    }

    pub fn sign_out(&self, cookie: &str, now: Instant) {
        self.open.find(cookie, now, true);
    }
}

#[cfg(test)]
mod tests {
    use liblp::access::User;

    use super::*;

    fn owner(uid: u32) -> Owner {
        Owner { user: User::local(Default::default()), uid, gid: 0, is_administrator: false }
    }

    #[test]
    fn links_and_sessions_end_on_time_and_neither_passes_for_the_other() {
        let (sessions, now) = (SignIns::default(), Instant::now());
        let link = sessions.invite(owner(1), now).unwrap();
        assert!(sessions.find(&link, now).is_none());
        assert!(sessions.sign_in(&link, now + LINK_LIFETIME).is_err());
        let cookie = sessions.sign_in(&link, now).unwrap();
        assert!(sessions.sign_in(&link, now).is_err() && sessions.sign_in(&cookie, now).is_err());
        assert!(sessions.find(&cookie, now + SESSION_LIFETIME / 2).is_some());
        assert!(sessions.find(&cookie, now + SESSION_LIFETIME).is_none());
    }

    #[test]
    fn one_users_many_links_push_out_only_their_own() {
        let (sessions, now) = (SignIns::default(), Instant::now());
        let [other, own] = [1, 2].map(|uid| sessions.invite(owner(uid), now).unwrap());
        (0..MOST_FOR_A_USER).for_each(|_| drop(sessions.invite(owner(2), now)));
        assert!(sessions.sign_in(&own, now).is_err() && sessions.sign_in(&other, now).is_ok());
    }
}
