fn main() -> std::process::ExitCode {
    cagd::run_command_line()
}
