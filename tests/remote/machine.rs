//! A machine in namespaces of its own, for programs that have fixed paths and ports.

use crate::peers::peer;
use crate::support::Service;

impl Service {
    /// Runs a script on a machine of its own, where the commands are in `/usr`. Needs root.
    #[track_caller]
    pub fn on_own_machine(&self, packages: &[&str], script: &str) -> String {
        self.ok("./sysvlp link usr/bin; mkdir usr/sbin; mv usr/bin/lpc usr/sbin");
        let more: String =
            packages.iter().map(|name| format!(":{}", peer(&format!("{name}/usr")))).collect();
        let prepare = format!(
            "ip link set lo up; mount -t tmpfs none /run; mount -t overlay overlay -o lowerdir=$HERE/usr{more}:/usr /usr
            await() {{ n=0; until \"$@\" >&2; do n=$((n + 1)); [ $n -lt 200 ] || {{ echo gave up on $* >&2; exit 1; }}; sleep 0.2; done; }}; export HOME=$HERE"
        );
        self.write("machine", format!("{prepare}\n{script}"));
        self.ok("unshare --mount --net --pid --fork --mount-proc sh -e machine")
    }

    /// Writes `smb.conf`, for guests and with Samba's state under `/run`.
    pub fn configure_samba(&self, rest: &str) {
        let places = [
            "lock directory",
            "state directory",
            "cache directory",
            "pid directory",
            "private dir",
            "ncalrpc dir",
        ];
        let places = places.map(|key| format!("{key} = /run/samba\n")).concat();
        self.write(
            "smb.conf",
            format!(
                "[global]\n{places}{}",
                rest.replace("$HERE", &self.path("").to_string_lossy())
            ),
        );
        self.ok("mkdir -m 1777 smb");
    }
}
