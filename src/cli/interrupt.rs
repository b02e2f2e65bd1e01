//! Leaves no temporary file when the process is told to stop.

/// Call this before writing. The process still dies by the signal, as shells and Make expect.
pub fn clean_up_on_signals() {
    static LISTENING: std::sync::Once = std::sync::Once::new();
    LISTENING.call_once(listen);
}

#[cfg(unix)]
fn listen() {
    use std::io::IsTerminal;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    // Without a terminal a hang-up is most likely meant to be ignored, as under `nohup`.
    let hang_up = std::io::stderr().is_terminal().then_some(SIGHUP);
    let watched = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hang_up);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(watched) else { return };
    std::thread::spawn(move || {
        // Once SIGXFSZ is caught, a write past the limit on file size fails as on a full disk.
        if let Some(signal) = signals.forever().find(|signal| *signal != SIGXFSZ) {
            crate::formats::abandon_writes(|| _ = signal_hook::low_level::emulate_default_handler(signal));
        }
    });
}

#[cfg(not(unix))]
fn listen() {
    _ = ctrlc::set_handler(|| crate::formats::abandon_writes(|| std::process::exit(130)));
}
