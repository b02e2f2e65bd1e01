//! The live page: a server on loopback, and builds that follow the files and the page's controls.

mod build;
mod http;
mod routes;
mod state;
mod watch;

use std::net::TcpListener;
use std::path::Path;
use std::sync::Arc;

use crate::backend::MeshCache;
use crate::compile::{Compilation, Request};
use state::Shared;
use watch::Watch;

/// A build that is cancelled may be in a step that cannot stop, so a second builder starts the next.
const BUILDERS: usize = 2;

pub struct Viewer<'a> {
    pub scene: &'a Path,
    /// A URL in which `{path}`, `{line}` and `{column}` stand for a place in a source.
    pub editor_link: &'a str,
    pub threads: Option<usize>,
    pub deny_warnings: bool,
    /// Gives the options of one build, for which it may read files.
    pub prepare: &'a (dyn Fn(&mut Compilation) -> Option<Request> + Sync),
    /// Is shown each build that ends.
    pub report: &'a (dyn Fn(&mut Compilation) + Sync),
}

struct Live<'a> {
    viewer: &'a Viewer<'a>,
    shared: Shared,
    watch: Watch,
    cache: Arc<MeshCache>,
}

impl Viewer<'_> {
    /// Serves until the process ends.
    pub fn serve(&self, listener: &TcpListener) -> ! {
        let (watch, changes) = Watch::new();
        let live = &Live {
            viewer: self,
            shared: Shared::default(),
            watch,
            cache: Arc::new(MeshCache::with_operands()),
        };
        live.watch.add(&[self.scene.into()]);
        live.shared.update(state::State::outdate);
        std::thread::scope(|scope| {
            for _ in 0..BUILDERS {
                scope.spawn(|| live.keep_building());
            }
            scope.spawn(move || live.watch.follow(&changes, || live.shared.update(state::State::outdate)));
            loop {
                if let Ok((stream, _)) = listener.accept() {
                    _ = std::thread::Builder::new()
                        .spawn_scoped(scope, move || http::answer(&stream, |request| live.route(request)));
                }
            }
        })
    }
}
