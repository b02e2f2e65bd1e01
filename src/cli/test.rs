//! `cagd test`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use rayon::iter::{ParallelBridge, ParallelIterator};

use super::Status;
use super::options::{Common, length};
use super::report::{Reporter, to_standard_output};
use super::shard::Shard;
use crate::compile::Compilation;
use crate::diagnostic::Diagnostic;
use crate::formats::{Output, write_all};
use crate::golden::{Case, Found, Mode, Trial, Verdict, junit, search, stale};

#[derive(clap::Args)]
pub struct Test {
    /// Scenes, or folders to search for them
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Write the goldens, and remove stale ones
    #[arg(long)]
    bless: bool,
    /// Compare bytes, not shapes
    #[arg(long)]
    exact: bool,
    /// The distance allowed between a part and its golden [default: twice the part's tolerance]
    #[arg(long, value_name = "MM", value_parser = length, allow_negative_numbers = true, conflicts_with = "exact")]
    tolerance: Option<f64>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Test only every Nth scene, from the Kth
    #[arg(long, value_name = "K/N", value_parser = Shard::parse)]
    shard: Option<Shard>,
    #[command(flatten)]
    common: Common,
}

/// Shows scenes in their own order, each as soon as those before it are done.
#[derive(Default)]
struct Log {
    waiting: BTreeMap<usize, (Vec<String>, Compilation, Vec<Case>)>,
    shown: usize,
    cases: Vec<Case>,
}

impl Test {
    pub fn run(&self) -> Status {
        let mode = match (self.bless, self.exact) {
            (true, _) => Mode::Bless,
            (_, true) => Mode::Exact,
            _ => Mode::Geometry(self.tolerance),
        };
        super::interrupt::clean_up_on_signals();
        self.common.run(|reporter| {
            let Found { scenes, orphans } = search(&self.paths).map_err(|error| reporter.alone(error))?;
            if scenes.is_empty() {
                return Err(reporter.alone(Diagnostic::unplaced("there is no .cagd file to test here")));
            }
            let (request, log) = (self.common.request(), Mutex::new(Log::default()));
            let shard = self.shard.unwrap_or(Shard::WHOLE);
            shard.of(&scenes).enumerate().par_bridge().for_each(|(index, scene)| {
                let (mut compilation, mut printed) = (Compilation::default(), Vec::new());
                let trial =
                    Trial { scene, request: &request, mode, deny_warnings: self.common.deny_warnings };
                let cases = trial.run(&mut compilation, &mut |line| printed.push(line.into()));
                let mut log = log.lock().unwrap_or_else(PoisonError::into_inner);
                log.waiting.insert(index, (printed, compilation, cases));
                log.catch_up(reporter);
            });
            let mut log = log.into_inner().unwrap_or_else(PoisonError::into_inner);
            shard.of(orphans).for_each(|golden| log.show(stale(golden, mode)));
            let count = |verdict| log.cases.iter().filter(|case| case.verdict == verdict).count();
            let mut total = format!("{} passed, {} failed", count(Verdict::Passed), count(Verdict::Failed));
            if self.bless {
                total +=
                    &format!(", {} written, {} removed", count(Verdict::Written), count(Verdict::Removed));
            }
            to_standard_output((total + "\n").as_bytes());
            if let Some(path) = self.junit.clone() {
                write_all([Output::new(path, junit(&log.cases))], &Vec::from_iter(scenes))
                    .map_err(|error| reporter.alone(error))?;
            }
            if count(Verdict::Failed) == 0 { Ok(()) } else { Err(Status::Fault) }
        })
    }
}

impl Log {
    fn catch_up(&mut self, reporter: &Reporter) {
        while let Some((printed, mut compilation, cases)) = self.waiting.remove(&self.shown) {
            printed.iter().for_each(|line| reporter.info(line));
            reporter.flush(&mut compilation);
            cases.into_iter().for_each(|case| self.show(case));
            self.shown += 1;
        }
    }

    fn show(&mut self, case: Case) {
        let word = match case.verdict {
            Verdict::Passed => "ok",
            Verdict::Failed => "FAILED",
            Verdict::Written => "wrote",
            Verdict::Removed => "removed",
        };
        let part = case.part.as_ref().map_or(String::new(), |part| format!(": {part}"));
        let details: String = case.details.iter().map(|line| format!("        {line}\n")).collect();
        to_standard_output(format!("{word:<8}{}{part}\n{details}", case.file.display()).as_bytes());
        self.cases.push(case);
    }
}
