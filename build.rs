//! Rebuilds the crate when an embedded file is added or changed.

fn main() {
    println!("cargo::rerun-if-changed=course");
    println!("cargo::rerun-if-changed=gallery");
    println!("cargo::rerun-if-changed=themes");
}
