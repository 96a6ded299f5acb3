//! The `mcview` binary.

use std::process::ExitCode;

use color_eyre::config::{HookBuilder, Theme};

fn main() -> color_eyre::Result<ExitCode> {
    // Mistakes in the input are worded by the library. What reaches this hook is a bug.
    HookBuilder::default()
        .theme(Theme::new())
        .panic_section("This is a bug in mcview. Please report it, with the command you ran.")
        .install()?;
    Ok(mcview::main())
}
