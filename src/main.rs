//! The `mcview` binary.

use std::process::ExitCode;

use color_eyre::config::{HookBuilder, Theme};

fn main() -> color_eyre::Result<ExitCode> {
    // The library reports mistakes in the input itself, so only a bug reaches this hook.
    HookBuilder::default()
        .theme(Theme::new())
        .panic_section("This is a bug in mcview. Please report it, with the command you ran.")
        .install()?;
    Ok(mcview::main())
}
