use liblp::access::User;
use liblp::request::{Document, Owner, Settings};
use liblp::time::Epoch;
use liblp::{RequestId, Text};

use super::*;
use crate::disk::trap::Trap;

fn request(size: usize) -> Request {
    let id: RequestId = "laser-1".parse().unwrap();
    let user = User::local("ann".parse().unwrap());
    Request {
        settings: Settings::new(id.prefix.clone()),
        id,
        owner: Owner { user, uid: 1, gid: 1, is_administrator: false },
        submitted: Epoch(1),
        documents: vec![Document { name: Text::default(), size: size as u64 }],
        detected_type: None,
        hold: None,
        urgency: None,
        is_alignment: false,
        sender_number: None,
        hops: 0,
        aix: None,
    }
}

#[test]
fn whichever_call_fails_a_request_is_stored_whole_or_refused_without_a_trace() {
    for size in [10, 100_000] {
        for nth in 1.. {
            let root = tempfile::tempdir().unwrap();
            let (paths, trap) = (Paths::under(root.path()).unwrap(), Trap::watch(root.path()));
            for name in ["temp", "requests"] {
                disk::create_dir_all(paths.spool().join(name)).unwrap();
            }
            let (spool, request) = (Spool::open(&paths, Some(0)).unwrap().0, request(size));
            let submit = || {
                let mut file = StagedFile::default();
                file.append(&vec![7; size], &spool)?;
                file.finish(false, &spool)?;
                spool.commit(&mut [(&request, vec![file])]).remove(0)
            };
            let Some(answer) = trap.fail(nth, submit) else {
                assert!(nth > 8);
                break;
            };
            let found = Spool::open(&paths, None).unwrap().1;
            assert_eq!((found.requests.len(), found.warnings), (answer.is_ok().into(), vec![]));
            let data = disk::read(&spool.data_files(&request)[0]).ok();
            assert_eq!(data, answer.ok().map(|()| vec![7; size]), "call {nth}");
        }
    }
}
