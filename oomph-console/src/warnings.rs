//! Warnings on standard error: the library's, and those of flags that do not apply.

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::{Mutex, OnceLock, PoisonError};

use clap::ArgMatches;
use clap::parser::ValueSource;

static FLAGS: OnceLock<ArgMatches> = OnceLock::new();

/// Prints each warning once.
struct Printer(Mutex<BTreeSet<String>>);

impl log::Log for Printer {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.level() <= log::Level::Warn
    }

    fn log(&self, record: &log::Record) {
        let message = record.args().to_string();
        if crate::ranks::is_first()
            && self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(message.clone())
        {
            _ = writeln!(std::io::stderr(), "warning: {message}");
        }
    }

    fn flush(&self) {}
}

pub(crate) fn start(flags: ArgMatches) {
    static PRINTER: Printer = Printer(Mutex::new(BTreeSet::new()));
    _ = FLAGS.set(flags);
    _ = log::set_logger(&PRINTER);
    log::set_max_level(log::LevelFilter::Warn);
}

/// Whether a flag, named without its dashes, is on the command line.
pub fn is_given(flag: &str) -> bool {
    let id = flag.replace('-', "_");
    FLAGS.get().is_some_and(|flags| {
        flags.ids().any(|known| known == id.as_str())
            && flags.value_source(&id) == Some(ValueSource::CommandLine)
    })
}

/// Warns of each of these flags that is given, which has no effect for a `reason`.
pub fn ignored(flags: &[&str], reason: &str) {
    for flag in flags.iter().filter(|flag| is_given(flag)) {
        log::warn!("--{flag} has no effect {reason}");
    }
}
