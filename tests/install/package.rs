//! The Debian packages, and the files that `cargo package` takes.

use std::path::Path;
use std::process::Command;

use crate::support::{Ran, Service, assert_has, root_or_skip};
use crate::{CHECKOUT, CUPS};

#[test]
fn the_packages_install_print_upgrade_and_leave_in_a_scratch_root() {
    if !root_or_skip() {
        return;
    }
    let scratch = tempfile::tempdir().unwrap();
    for revision in ["1", "2"] {
        let mut build = Command::new(Path::new(CHECKOUT).join("packaging/build-deb"));
        build
            .args(["-e", env!("CARGO_BIN_EXE_sysvlp"), "-r", revision])
            .arg(scratch.path().join(revision));
        Ran::of(build.env("DPKG_DEB_COMPRESSOR_TYPE", "none")).succeeded("build-deb");
    }
    let mut isolated = Command::new("unshare");
    isolated.args(["--mount", "--net", "--pid", "--fork", "--kill-child"]);
    isolated
        .arg(Path::new(CHECKOUT).join("tests/install/scratch-root"))
        .arg(scratch.path())
        .arg(&*CUPS);
    let ran = Ran::of(isolated.env_clear().env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin"));
    assert!(ran.status == 0, "{}{}", ran.stdout, ran.stderr);
    assert_has(&ran.stdout, "The packages have come and gone.");
}

/// A file from outside a crate's own package would be missing where that package is built.
#[test]
fn each_crate_packages_every_file_that_it_includes() {
    let cargo = |arguments: &[&str]| {
        Ran::of(Command::new(env!("CARGO")).args(arguments).current_dir(CHECKOUT))
            .succeeded("cargo")
    };
    let workspace = crate::json(&cargo(&["metadata", "--no-deps", "--format-version=1"]));
    let mut included = 0;
    for package in workspace["packages"].as_array().unwrap() {
        let name = package["name"].as_str().unwrap();
        assert!(name.starts_with("sysvlp"), "{name} may be another crate's name in the registry");
        let top = Path::new(package["manifest_path"].as_str().unwrap()).parent().unwrap();
        let list = cargo(&["package", "--list", "--allow-dirty", "--offline", "--package", name]);
        let packaged: Vec<_> =
            list.lines().filter_map(|file| top.join(file).canonicalize().ok()).collect();
        for source in list.lines().filter(|file| file.starts_with("src/") && file.ends_with(".rs"))
        {
            let (source, text) =
                (top.join(source), std::fs::read_to_string(top.join(source)).unwrap());
            for call in
                text.split("include_str!(").skip(1).chain(text.split("include_bytes!(").skip(1))
            {
                // Within concat!, the first literal names a directory.
                let named =
                    source.with_file_name(call.split('"').nth(1).unwrap()).canonicalize().unwrap();
                let files = named
                    .read_dir()
                    .map_or(vec![named], |all| all.map(|it| it.unwrap().path()).collect());
                for file in files {
                    assert!(packaged.contains(&file), "{name} leaves out {}", file.display());
                    included += 1;
                }
            }
        }
    }
    assert!(included > 20);
}

#[test]
fn a_copy_of_the_executable_needs_nothing_from_the_checkout() {
    if !root_or_skip() {
        return;
    }
    let script = format!(
        "unshare --mount sh -ec 'mount -t tmpfs none {CHECKOUT}; ./sysvlp manual share
        TMPDIR=$HERE ./sysvlp sandbox sh -ec \"lpadmin -p sandbox -m PS -T PS-b; lp --wait doc\"'
        cat sysvlp-*/printer.out"
    );
    assert_has(&Service::unstarted("").ok(&script), "%!PS-Adobe");
}
