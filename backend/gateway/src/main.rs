fn main() -> std::process::ExitCode {
    mcptt_dispatch::cli::main()
}
