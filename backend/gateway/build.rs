//! Builds the console to wasm and lays its files out for embedding, so that `cargo run` and
//! `cargo install` give the whole product.
//!
//! `MCPTT_CONSOLE=skip` leaves the console out, for work on the backend alone. So does clippy,
//! which checks `frontend` on the native target.

use std::{
    env, fs,
    io::{Read, Write},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, bail, ensure};
use brotli::enc::BrotliEncoderParams;
use flate2::{Compression, read::GzEncoder};

const WASM: &str = "wasm32-unknown-unknown";
const DEBIAN_CARGO: &str = "/usr/bin/cargo";
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
const NO_TOOLCHAIN: &str = "no Rust toolchain here can build the console. Run `rustup target add \
    wasm32-unknown-unknown` or, on Debian 12 without access to rustup's servers, `apt-get install \
    rustc-web cargo-web rust-web-src rust-web-llvm lld-22`";

fn main() -> Result<()> {
    let workspace = path_from_env("CARGO_MANIFEST_DIR")?.join("../..");
    let out = path_from_env("OUT_DIR")?;
    let site = out.join("console");
    if site.exists() {
        fs::remove_dir_all(&site)?;
    }
    fs::create_dir_all(&site)?;

    println!("cargo::rerun-if-env-changed=MCPTT_CONSOLE");
    let is_skipped = env::var("MCPTT_CONSOLE").is_ok_and(|value| value == "skip");
    if is_skipped || env::var_os("CLIPPY_ARGS").is_some() {
        return Ok(());
    }
    for input in ["codec", "frontend", "shared", "static", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={}", workspace.join(input).display());
    }

    let is_release = env::var("PROFILE")? == "release";
    let built = compile(&workspace, &out, if is_release { "console" } else { "console-dev" })?;
    let bindings = out.join("bindings");
    for (module, name) in [("frontend.wasm", "console"), ("voice-codec.wasm", "codec")] {
        wasm_bindgen_cli_support::Bindgen::new()
            .input_path(built.join(module))
            .out_name(name)
            .web(true)?
            .typescript(false)
            .generate(&bindings)?;
    }

    compress_tree(&bindings, &site, is_release)?;
    compress_tree(&workspace.join("static"), &site, is_release)
}

/// Runs an inner cargo, and returns the folder with the modules that it built.
fn compile(workspace: &Path, out: &Path, profile: &str) -> Result<PathBuf> {
    // The outer cargo holds the lock on its own folder. OUT_DIR is
    // `target/PROFILE/build/PACKAGE/out`, and changes with every change of features or flags.
    let mut target = out.ancestors().nth(4).unwrap_or(out).join("console");
    // Cargo takes its own checkouts for unchanging, so `cargo install` of a later commit would find
    // an earlier one's console fresh. It names each checkout after its commit.
    target.extend(workspace.canonicalize()?.file_name());

    let mut cargo = wasm_cargo()?;
    for outer_setting in ["RUSTC_WRAPPER", "RUSTC_WORKSPACE_WRAPPER", "CARGO_BUILD_TARGET"] {
        cargo.env_remove(outer_setting);
    }
    let status = cargo
        .current_dir(workspace)
        // In place of the gateway's flags. Leptos then gives all components one type, which
        // makes the wasm smaller and quicker to build.
        .env("CARGO_ENCODED_RUSTFLAGS", "--cfg=erase_components")
        .args(["--package", "frontend", "--target", WASM, "--profile", profile, "--target-dir"])
        .arg(&target)
        .stdout(std::io::stderr())
        .status()
        .context("cannot run cargo for the console")?;
    ensure!(status.success(), "the console did not compile");
    Ok(target.join(WASM).join(profile))
}

/// `cargo build` from the first toolchain that can produce wasm.
fn wasm_cargo() -> Result<Command> {
    if has_in_sysroot(&path_from_env("RUSTC")?, WASM) {
        let mut cargo = Command::new(path_from_env("CARGO")?);
        cargo.arg("build");
        return Ok(cargo);
    }
    // Debian ships no wasm standard library for this compiler, but it does ship the source.
    if has_in_sysroot(Path::new(DEBIAN_RUSTC), "src/rust/library") {
        let mut cargo = Command::new(DEBIAN_CARGO);
        cargo
            .args(["build", "-Zbuild-std=std,panic_abort"])
            .env("RUSTC", DEBIAN_RUSTC)
            .env("RUSTC_BOOTSTRAP", "1")
            .env_remove("LD_LIBRARY_PATH");
        return Ok(cargo);
    }
    bail!(NO_TOOLCHAIN)
}

fn has_in_sysroot(rustc: &Path, folder: &str) -> bool {
    Command::new(rustc).args(["--print", "sysroot"]).output().is_ok_and(|output| {
        let sysroot = String::from_utf8_lossy(&output.stdout);
        Path::new(sysroot.trim()).join("lib/rustlib").join(folder).exists()
    })
}

/// Copies a tree in the forms that are embedded and served: each file as `NAME.br` and `NAME.gz`.
fn compress_tree(from: &Path, to: &Path, is_release: bool) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from).with_context(|| format!("cannot read {}", from.display()))? {
        let entry = entry?;
        let destination = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            compress_tree(&entry.path(), &destination, is_release)?;
            continue;
        }
        let plain = fs::read(entry.path())?;
        let create = |extension| fs::File::create(destination.with_added_extension(extension));

        let quality = if is_release { 11 } else { 0 };
        let settings = BrotliEncoderParams { quality, ..BrotliEncoderParams::default() };
        brotli::BrotliCompress(&mut plain.as_slice(), &mut create("br")?, &settings)?;
        create("gz")?.write_all(&gzip(&plain, is_release)?)?;
    }
    Ok(())
}

/// Zopfli takes seconds, and makes it 4% smaller than the best level of an ordinary encoder.
fn gzip(plain: &[u8], is_release: bool) -> Result<Vec<u8>> {
    let mut gzipped = Vec::new();
    if is_release {
        zopfli::compress(zopfli::Options::default(), zopfli::Format::Gzip, plain, &mut gzipped)?;
    } else {
        GzEncoder::new(plain, Compression::fast()).read_to_end(&mut gzipped)?;
    }
    Ok(gzipped)
}

fn path_from_env(name: &str) -> Result<PathBuf> {
    env::var_os(name).map(PathBuf::from).with_context(|| format!("cargo did not set {name}"))
}
