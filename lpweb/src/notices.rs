//! What came of an action, kept for the page that follows it.

use std::collections::VecDeque;
use std::sync::Mutex;

use liblp::Problem;
use liblp::workers::lock;

const MOST_UNREAD: usize = 256;

/// One line at the top of a page.
pub enum Notice {
    Done(String),
    Warning(Problem),
    Refused(Problem),
}

/// Oldest first, each with the form token of its sign-in.
#[derive(Default)]
pub struct Notices(Mutex<VecDeque<(String, Vec<Notice>)>>);

impl Notices {
    pub fn put(&self, form_token: &str, notices: Vec<Notice>) {
        let mut all = lock(&self.0);
        all.retain(|(token, _)| token != form_token);
        if all.len() == MOST_UNREAD {
            all.pop_front();
        }
        all.push_back((form_token.into(), notices));
    }

    pub fn take(&self, form_token: &str) -> Vec<Notice> {
        let mut all = lock(&self.0);
        let place = all.iter().position(|(token, _)| token == form_token);
        place.and_then(|place| all.remove(place)).map(|(_, notices)| notices).unwrap_or_default()
    }
}
