//! Disks that fail: one call at a time, or with a power cut.

use std::sync::atomic::{AtomicU32, Ordering};

use nix::errno::Errno;

use super::{Service, wait_until};

/// Goes in front of `lpsched`, after [`Service::prepare_failing_disk`].
pub const ON_FAILING_DISK: &str =
    "LD_PRELOAD=$HERE/failing.so FAIL_FILES=$HERE/fail FAIL_UNDER=$LP_ROOT/var/spool";

impl Service {
    pub fn prepare_failing_disk(&self) {
        self.write("failing.c", include_str!("failing.c"));
        self.ok("gcc -shared -fPIC -Wall -Wextra -Werror -Wno-nonnull-compare -o failing.so failing.c -ldl");
    }

    /// A private service that runs, and heeds [`Self::fail_call`].
    pub fn on_failing_disk(settings: &str) -> Self {
        let service = Self::unstarted(settings);
        service.prepare_failing_disk();
        service.ok(&format!("{ON_FAILING_DISK} lpsched"));
        service
    }

    /// `call` is a word of `failing.c` and a pattern for a path under `var/spool`. From now on its
    /// `nth` occurrence fails, or with 0 every one.
    pub fn fail_call(&self, call: &str, nth: usize, error: Errno) {
        static SERIAL: AtomicU32 = AtomicU32::new(1);
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        self.write("fail.next", format!("{serial} {} {nth} {call}", error as i32));
        std::fs::rename(self.path("fail.next"), self.path("fail.plan")).unwrap();
    }

    pub fn mend_disk(&self) {
        self.write("fail.plan", "");
    }

    /// Whatever was not synced under `root` is lost, and the scheduler dies.
    pub fn cut_power(&self) {
        // On a plain directory, the shutdown would hit the file system that the tests run on.
        let source = self
            .run("mountpoint -q root && losetup -nO BACK-FILE $(findmnt -no SOURCE $HERE/root)");
        let is_own = source.stdout.trim() == self.path("disk").to_string_lossy();
        let scheduler = self.scheduler().expect("it runs");
        if !is_own {
            // Or clients would wait for it for ever.
            self.kill();
            panic!("root is not the mount point of this test's own disk: {source:?}");
        }
        // A machine without power runs no further, so the scheduler is frozen as the disk goes.
        self.ok(&format!(
            "trap 'kill -KILL {scheduler}' EXIT; kill -STOP {scheduler}; xfs_io -x -c shutdown root"
        ));
    }

    pub fn remount_after_power_cut(&self) {
        wait_until("the unmount", || self.run("umount root").status == 0);
        // A copy, since another mount namespace may keep the dead file system on its loop device.
        self.ok("cp disk copy; mv copy disk; mount -o loop disk root");
    }
}
