//! The system calls that have no safe wrapper. No other crate may use `unsafe`.

use std::io::{self, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use nix::errno::Errno;
use nix::libc;
use nix::sys::signal::{self, SigHandler, Signal};
use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg};
use nix::unistd::{ForkResult, Pid};

const F_SETSIG: libc::c_int = 10;
const MOST_DESCRIPTORS: usize = 4;

fn checked(result: impl Into<i64>) -> io::Result<()> {
    if result.into() < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Returns the child's id in the parent and `None` in the child. The caller must have no threads.
pub fn fork_without_threads() -> io::Result<Option<Pid>> {
    // SAFETY: it is called only at start-up and by the launcher, before or without any other
    // thread, so the child inherits no lock that is held.
    match unsafe { nix::unistd::fork() }? {
        ForkResult::Parent { child } => Ok(Some(child)),
        ForkResult::Child => Ok(None),
    }
}

/// Closes every descriptor above 2 but `keep`. For a fresh child that will exec or exit without
/// touching the descriptors of its parent.
pub fn close_other_descriptors(keep: BorrowedFd) {
    let keep = keep.as_raw_fd() as libc::c_uint;
    for (first, last) in [(3, keep - 1), (keep + 1, libc::c_uint::MAX)] {
        // SAFETY: the values that own these descriptors are never used or dropped again.
        let closed =
            first > last || unsafe { libc::syscall(libc::SYS_close_range, first, last, 0) } == 0;
        if !closed {
            // Before Linux 5.9.
            let open = std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
            let open: Vec<libc::c_uint> =
                open.filter_map(|fd| fd.file_name().to_str()?.parse().ok()).collect();
            for fd in open.into_iter().filter(|fd| (first..=last).contains(fd)) {
                // SAFETY: as above.
                unsafe { libc::close(fd as RawFd) };
            }
        }
    }
}

/// Undoes the ignoring of signals, which a program would inherit and a shell could not trap.
pub fn restore_default_signals() {
    for signal in Signal::iterator() {
        // SAFETY: the default action runs none of our code.
        let _ = unsafe { signal::signal(signal, SigHandler::SigDfl) };
    }
}

/// Has the kernel kill a process group when the other end of this pipe closes, which happens
/// even if the process that holds both ends is itself killed.
pub fn kill_group_on_close(pipe_end: BorrowedFd, group: Pid) -> io::Result<()> {
    for (command, value) in [
        (libc::F_SETOWN, -group.as_raw()),
        (F_SETSIG, libc::SIGKILL),
        (libc::F_SETFL, libc::O_ASYNC),
    ] {
        // SAFETY: these commands take an integer and touch no memory.
        checked(unsafe { libc::fcntl(pipe_end.as_raw_fd(), command, value) })?;
    }
    Ok(())
}

/// Reads into `buffer`, and takes over the descriptors that were sent along.
pub fn receive_with_descriptors(
    socket: BorrowedFd,
    buffer: &mut [u8],
) -> io::Result<(usize, Vec<OwnedFd>)> {
    let mut space = nix::cmsg_space!([RawFd; MOST_DESCRIPTORS]);
    let mut parts = [IoSliceMut::new(buffer)];
    let message = recvmsg::<()>(
        socket.as_raw_fd(),
        &mut parts,
        Some(&mut space),
        MsgFlags::MSG_CMSG_CLOEXEC,
    )?;
    let mut descriptors = Vec::new();
    for control in message.cmsgs().into_iter().flatten() {
        if let ControlMessageOwned::ScmRights(received) = control {
            // SAFETY: the kernel has just made these descriptors, and nothing else knows them.
            descriptors.extend(received.into_iter().map(|fd| unsafe { OwnedFd::from_raw_fd(fd) }));
        }
    }
    Ok((message.bytes, descriptors))
}

/// The supplementary groups that the peer of a Unix socket had when it connected.
pub fn peer_groups(socket: BorrowedFd) -> Vec<u32> {
    let mut groups = vec![0u32; 64];
    loop {
        let mut length = size_of_val(groups.as_slice()) as libc::socklen_t;
        // SAFETY: `length` is the size of the buffer, and the kernel writes no more than that.
        let result = unsafe {
            libc::getsockopt(
                socket.as_raw_fd(),
                libc::SOL_SOCKET,
                libc::SO_PEERGROUPS,
                groups.as_mut_ptr().cast(),
                &mut length,
            )
        };
        let result = Errno::result(result);
        groups.resize(length as usize / size_of::<u32>(), 0);
        match result {
            Ok(_) => return groups,
            Err(Errno::ERANGE) => {}
            Err(_) => return Vec::new(),
        }
    }
}

fn count(file: impl AsFd, request: libc::Ioctl) -> io::Result<usize> {
    let mut bytes: libc::c_int = 0;
    // SAFETY: each request that is passed here writes one int.
    checked(unsafe { libc::ioctl(file.as_fd().as_raw_fd(), request, &mut bytes) })?;
    Ok(bytes.max(0) as usize)
}

/// Bytes that a socket's peer has not acknowledged, or a terminal has not sent.
pub fn unsent_bytes(file: impl AsFd) -> io::Result<usize> {
    count(file, libc::TIOCOUTQ)
}

/// Fails on a line without modem signals, such as a pseudo-terminal.
pub fn has_carrier(line: impl AsFd) -> io::Result<bool> {
    count(line, libc::TIOCMGET).map(|signals| signals & libc::TIOCM_CD as usize != 0)
}

pub fn bytes_in_pipe(pipe: impl AsFd) -> io::Result<usize> {
    count(pipe, libc::FIONREAD)
}

/// Starts writing a file out without waiting, so that several syncs share one journal commit.
pub fn start_writeback(file: impl AsFd) {
    // SAFETY: it takes only integers. It is a hint, and the sync that follows reports any error.
    unsafe { libc::sync_file_range(file.as_fd().as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}

pub fn set_access_acl(file: impl AsFd, acl: &[u8]) -> io::Result<()> {
    let name = c"system.posix_acl_access";
    // SAFETY: the name ends in NUL, and the pointer and length are those of one slice.
    checked(unsafe {
        libc::fsetxattr(file.as_fd().as_raw_fd(), name.as_ptr(), acl.as_ptr().cast(), acl.len(), 0)
    })
}

/// A number that no other mount has had since the boot, from Linux 6.8 on.
pub fn unique_mount_id(file: impl AsFd) -> Option<u64> {
    const UNIQUE_ID: libc::c_uint = 0x4000;
    // SAFETY: the struct holds only integers, for which zero is a value.
    let mut found: libc::statx = unsafe { std::mem::zeroed() };
    // SAFETY: the path ends in NUL, and the kernel fills in only the struct.
    let result = unsafe {
        libc::statx(
            file.as_fd().as_raw_fd(),
            c"".as_ptr(),
            libc::AT_EMPTY_PATH,
            UNIQUE_ID,
            &mut found,
        )
    };
    (result == 0 && found.stx_mask & UNIQUE_ID != 0).then_some(found.stx_mnt_id)
}

/// Has large blocks go back to the system when they are freed. The C library would otherwise learn
/// from one long listing to keep that much for each thread.
pub fn return_large_blocks() {
    // SAFETY: it takes only integers.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 512 << 10);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 512 << 10);
    }
}
