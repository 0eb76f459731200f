//! Links the executable so that it starts quickly, since every command pays for that.

use std::env;
use std::path::Path;
use std::process::Command;

fn has_static_unwinder() -> bool {
    let linker = env::var_os("RUSTC_LINKER").unwrap_or("cc".into());
    let found = Command::new(linker).arg("-print-file-name=libgcc_eh.a").output();
    found.is_ok_and(|found| Path::new(String::from_utf8_lossy(&found.stdout).trim()).is_file())
}

/// gold and mold cannot read hot.ld.
fn has_default_linker() -> bool {
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    env::var_os("RUSTC_LINKER").is_none() && !flags.contains("link")
}

fn main() {
    println!("cargo::rerun-if-changed=hot.ld");
    println!("cargo::rerun-if-changed=build.rs");
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if target("ENV") != "gnu" || target("FEATURE").contains("crt-static") {
        return;
    }
    if has_static_unwinder() {
        println!("cargo::rustc-link-lib=static:-bundle=gcc_eh");
    }
    // Side by side, the functions that a command runs cost a few page faults and not thirty.
    if target("ARCH") == "x86_64" && has_default_linker() {
        println!("cargo::rustc-link-arg-bins=-T{}/hot.ld", env!("CARGO_MANIFEST_DIR"));
    }
    // At a fixed address, the loader need not copy and patch a hundred pages of pointers.
    if env::var_os("CARGO_FEATURE_PIE").is_none() && target("ARCH") == "x86_64" {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
