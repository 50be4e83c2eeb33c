//! The `mcptt-dispatch` binary, which only runs the command line.

/// This allocator replaces the system's, which takes a fifth of the gateway's time under load.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    mcptt_dispatch::cli::main()
}
