//! The meshes of parts, kept from one build to the next.
//!
//! A key covers the job, all jobs below it and the program itself. An entry is written only after the outputs, since it
//! holds the answers that those needed of its surfaces (`replay.rs`).

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::folder::Folder;
use super::replay::{Answers, Remesh, Replay};
use crate::diagnostic::{Diagnostic, Span};
use crate::mesh::{Mesh, StoredFaces, Triangle};
use crate::space::{Digest, Digester};

/// The answers that are kept for a mesh: so many for each of its points, and so many more.
const ANSWERS_PER_POINT: usize = 16;
const LEAST_ANSWERS: usize = 100_000;

pub struct DiskCache {
    folder: Folder,
    /// Of the running program, since two builds of one version may mesh differently.
    release: Digest,
    /// Those that have been read or made since the last [`DiskCache::save`].
    open: Mutex<FxHashMap<Digest, Arc<Entry>>>,
}

pub struct Entry {
    pub mesh: Arc<Mesh>,
    pub warnings: Vec<StoredWarning>,
    faces: StoredFaces,
    /// How many opaque surfaces and mappings it has.
    opaque: [usize; 2],
    replay: Arc<Replay>,
    pub is_new: bool,
}

/// A warning at the place of a job's shape, wherever that now stands.
#[derive(Clone, Serialize, Deserialize)]
pub struct StoredWarning {
    pub job: Digest,
    message: String,
    label: Option<String>,
    notes: Vec<String>,
    hints: Vec<String>,
}

type Geometry = (Vec<[f64; 3]>, Vec<([u32; 3], u32)>);

impl StoredWarning {
    /// Nothing if it points anywhere but at `span`.
    pub fn of(warning: &Diagnostic, job: Digest, span: Span) -> Option<StoredWarning> {
        let (message, label) = (warning.message.clone(), warning.label.clone());
        Some(StoredWarning {
            job,
            message,
            label,
            notes: warning.notes.clone(),
            hints: warning.hints.clone(),
        })
        .filter(|stored| stored.at(span) == *warning)
    }

    pub fn at(&self, span: Span) -> Diagnostic {
        let mut warning = Diagnostic::warning(span, &self.message);
        (warning.label, warning.notes, warning.hints) =
            (self.label.clone(), self.notes.clone(), self.hints.clone());
        warning
    }
}

fn answer_limit(points: usize) -> usize {
    LEAST_ANSWERS + ANSWERS_PER_POINT * points
}

impl DiskCache {
    /// `limit` is in bytes.
    pub fn open(path: &Path, limit: u64) -> io::Result<DiskCache> {
        let release = Digester::new("release").bytes(&std::fs::read(std::env::current_exe()?)?).finish();
        Ok(DiskCache { folder: Folder::open(path, limit)?, release, open: Mutex::default() })
    }

    pub fn path(&self) -> &Path {
        &self.folder.path
    }

    fn lock(&self) -> MutexGuard<'_, FxHashMap<Digest, Arc<Entry>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn name(&self, key: Digest) -> Digest {
        Digester::new("entry").digests([self.release, key]).finish()
    }

    pub(in crate::backend) fn get(&self, key: Digest, remesh: Remesh) -> Option<Arc<Entry>> {
        if let Some(entry) = self.lock().get(&key) {
            return Some(entry.clone());
        }
        let bytes = self.folder.read(self.name(key))?;
        let ((points, triangles), faces, opaque, warnings, answers): (Geometry, StoredFaces, _, _, Answers) =
            postcard::from_bytes(&bytes).ok()?;
        let replay = Replay::new(answers, answer_limit(points.len()), remesh);
        let mesh = Mesh {
            points: points.into_iter().map(Into::into).collect(),
            triangles: triangles.into_iter().map(|(corners, face)| Triangle { corners, face }).collect(),
            faces: faces.restored(&replay.stand_ins(opaque))?,
        };
        let entry = Entry { mesh: Arc::new(mesh), warnings, faces, opaque, replay, is_new: false };
        Some(self.lock().entry(key).or_insert(Arc::new(entry)).clone())
    }

    /// Gives the mesh to use in its place, whose surfaces note their answers.
    pub(in crate::backend) fn insert(
        &self,
        key: Digest,
        mesh: &Mesh,
        warnings: Vec<StoredWarning>,
    ) -> Option<Arc<Mesh>> {
        let (faces, real) = StoredFaces::of(&mesh.faces);
        let opaque = [real.surfaces.len(), real.mappings.len()];
        let replay = Replay::new(Vec::new(), answer_limit(mesh.points.len()), Box::new(|| real));
        let mesh = Arc::new(Mesh { faces: faces.restored(&replay.stand_ins(opaque))?, ..mesh.copy() });
        let entry = Entry { mesh: mesh.clone(), warnings, faces, opaque, replay, is_new: true };
        self.lock().insert(key, Arc::new(entry));
        Some(mesh)
    }

    /// Writes the entries that are new, or have new answers.
    pub fn save(&self) -> io::Result<()> {
        let open = std::mem::take(&mut *self.lock());
        for (key, entry) in open {
            let Entry { mesh, warnings, faces, opaque, replay, is_new } = &*entry;
            let Some(answers) = replay.take_news().or(is_new.then(Vec::new)) else { continue };
            let geometry: Geometry = (
                mesh.points.iter().map(|point| (*point).into()).collect(),
                mesh.triangles.iter().map(|triangle| (triangle.corners, triangle.face)).collect(),
            );
            let bytes = postcard::to_stdvec(&(geometry, faces, opaque, warnings, answers))
                .map_err(io::Error::other)?;
            self.folder.write(self.name(key), &bytes)?;
        }
        Ok(())
    }

    pub fn evict(&self) -> io::Result<()> {
        self.folder.evict()
    }
}
