/// Under load, the system's allocator takes a fifth of the gateway's time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    mcptt_dispatch::cli::main()
}
