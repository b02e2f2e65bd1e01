//! Stand-ins for the opaque surfaces of a stored mesh, by record and replay.
//!
//! Such a surface is a pure function, and the same output asks it the same questions. So its answers are stored with the
//! mesh. A question that is new has the shape meshed again, and goes to the real surface.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::mesh::{Mapping, Opaque, Plane, TrueSurface};
use crate::space::{Digest, Digester, Vec2, Vec3};
use crate::spline::Surface;

/// The numbers of an answer. There are none if the surface had none to give.
pub type Answer = SmallVec<[f64; 6]>;
pub type Answers = Vec<(Digest, Answer)>;
/// Gives the real surfaces. It must not wait on the caller's threads, which wait for it.
pub type Remesh = Box<dyn FnOnce() -> Opaque + Send>;

pub struct Replay {
    known: FxHashMap<Digest, Answer>,
    fresh: Mutex<Answers>,
    /// No more answers than this are kept.
    limit: usize,
    real: LazyLock<Opaque, Remesh>,
}

struct StandIn {
    replay: Arc<Replay>,
    number: usize,
}

impl Replay {
    pub fn new(known: Answers, limit: usize, remesh: Remesh) -> Arc<Replay> {
        let known = known.into_iter().collect();
        Arc::new(Replay { known, fresh: Mutex::default(), limit, real: LazyLock::new(remesh) })
    }

    /// For so many surfaces, and so many mappings.
    pub fn stand_ins(self: &Arc<Replay>, [surfaces, mappings]: [usize; 2]) -> Opaque {
        let stand_in = |number: usize| Arc::new(StandIn { replay: self.clone(), number });
        Opaque {
            surfaces: (0..surfaces).map(|number| stand_in(number) as Arc<dyn TrueSurface>).collect(),
            mappings: (0..mappings).map(|number| stand_in(number) as Arc<dyn Mapping>).collect(),
        }
    }

    /// The answers that are worth storing, if any is new.
    pub fn take_news(&self) -> Option<Answers> {
        let fresh = std::mem::take(&mut *self.fresh.lock().unwrap_or_else(PoisonError::into_inner));
        let mut all: FxHashMap<Digest, Answer> = fresh.into_iter().collect();
        if all.is_empty() {
            return None;
        } else if all.len() + self.known.len() <= self.limit {
            all.extend(self.known.iter().map(|(question, answer)| (*question, answer.clone())));
        }
        Some(all.into_iter().collect())
    }
}

impl StandIn {
    fn ask<'a>(
        &self,
        kind: &str,
        about: impl IntoIterator<Item = &'a f64>,
        real: impl FnOnce(&Opaque) -> Answer,
    ) -> Answer {
        let question = Digester::new(kind).indices([self.number as u32]).bits(about).finish();
        if let Some(answer) = self.replay.known.get(&question) {
            return answer.clone();
        }
        let answer = real(&self.replay.real);
        let mut fresh = self.replay.fresh.lock().unwrap_or_else(PoisonError::into_inner);
        if fresh.len() < self.replay.limit {
            fresh.push((question, answer.clone()));
        }
        answer
    }
}

impl TrueSurface for StandIn {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        let answer = self.ask("plane", point, |real| {
            let plane = real.surfaces[self.number].tangent_plane(point);
            plane.iter().flat_map(|plane| plane.foot.iter().chain(&plane.normal)).copied().collect()
        });
        let (foot, normal) = answer.split_first_chunk::<3>()?;
        Some(Plane { foot: Vec3::from(*foot), normal: Vec3::from(*normal.first_chunk::<3>()?) })
    }

    fn normal(&self, point: &Vec3) -> Option<Vec3> {
        let answer = self.ask("normal", point, |real| {
            real.surfaces[self.number].normal(point).iter().flatten().copied().collect()
        });
        Some(Vec3::from(*answer.first_chunk::<3>()?))
    }

    fn parametric(&self, over: &[Vec3]) -> Option<Arc<dyn Surface>> {
        self.replay.real.surfaces[self.number].parametric(over)
    }

    fn parallel(&self, distance: f64) -> Option<Arc<dyn TrueSurface>> {
        self.replay.real.surfaces[self.number].parallel(distance)
    }
}

impl Mapping for StandIn {
    fn coordinates(&self, point: &Vec3, near: &Vec3) -> Option<Vec2> {
        let answer = self.ask("coordinates", point.iter().chain(near), |real| {
            real.mappings[self.number].coordinates(point, near).iter().flatten().copied().collect()
        });
        Some(Vec2::from(*answer.first_chunk::<2>()?))
    }

    fn may_be_seam(&self, coordinates: &Vec2) -> bool {
        let real = |real: &Opaque| {
            real.mappings[self.number].may_be_seam(coordinates).then_some(1.0).into_iter().collect()
        };
        !self.ask("seam", coordinates, real).is_empty()
    }
}
