//! The `mcview` binary.

use std::process::ExitCode;

use color_eyre::config::{HookBuilder, Theme};

/// Has glibc grow and shrink its heaps in large steps. By default it calls the kernel for every few
/// pages, which takes a fifth of the time of tuning a proposal or of reading a wide table.
#[allow(unsafe_code)]
fn pad_heaps() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it sets a number in the allocator, before any other thread exists.
    unsafe {
        const PADDING_BYTES: libc::c_int = 16 << 20;
        libc::mallopt(libc::M_TOP_PAD, PADDING_BYTES);
    }
}

fn main() -> color_eyre::Result<ExitCode> {
    pad_heaps();
    // The library reports mistakes in the input itself, so only a bug reaches this hook.
    HookBuilder::default()
        .theme(Theme::new())
        .panic_section("This is a bug in mcview. Please report it, with the command you ran.")
        .install()?;
    Ok(mcview::main())
}
