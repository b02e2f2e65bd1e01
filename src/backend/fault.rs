//! Why a shape could not be meshed. The planner adds the expression and the place in the scene.

use crate::cloud::{Cloud, Unbuildable};
use crate::diagnostic::{Diagnostic, Span, listed, place, plural, rounded};
use crate::mesh::{MAX_TRIANGLES, MAX_UNWRAPPED, Openings, Repairs, Unflattenable, Unrepairable};
use crate::space::{Affine, Vec3};

#[derive(Clone, Debug)]
pub enum Fault {
    /// About this many triangles would be needed at the tolerance.
    TooFine(f64),
    /// The operands of a boolean hold too many triangles.
    TooMany,
    /// Voxels of this size would fit.
    TooManyVoxels(f64),
    NoArea,
    FlatHull,
    /// More than two patches share the edge through this point.
    Branching(Vec3),
    OneSided(Vec3),
    Open {
        at: Vec3,
        width: Option<f64>,
    },
    NoVolume,
    /// An opening this wide is this far off its plane here.
    Warped {
        at: Vec3,
        off: f64,
        width: f64,
    },
    /// A closed surface passes through itself.
    Crossed(Vec3),
    /// A deformation turns a solid inside out round this point, but not everywhere.
    Inverted(Vec3),
    /// A thickened wall folds in too many places to be trimmed.
    Folded(Vec3),
    /// An offset passes through itself in a way that could not be sorted out.
    Tangled(Vec3),
    /// Too many facets of an offset cross each other round this point.
    Focused(Vec3),
    /// Neither operand of a Minkowski sum is.
    NotConvex,
    /// The outlines of a trim are closer than their chords allow.
    Crowded(Vec3),
    /// The origins of faces of an exact body whose edges bound no part of their surfaces, each with a place.
    Unfilled(Vec<(u32, Vec3)>),
    /// Not even its facets make a valid exact body.
    Unrecovered(Vec3),
    /// The faces of a solid that was read do not close up.
    Leaky(Unrepairable),
    /// A formula has no value on the surface.
    Undefined([f64; 2]),
    /// The boolean kernel refused a mesh that should have been sound.
    Kernel,
    Unflattenable(Unflattenable),
    Reported(Diagnostic),
}

pub type Meshed<T> = Result<T, Fault>;

impl Fault {
    /// Refuses work that would pass [`MAX_TRIANGLES`].
    pub fn afford(triangles: f64) -> Meshed<()> {
        if triangles <= MAX_TRIANGLES as f64 { Ok(()) } else { Err(Fault::TooFine(triangles)) }
    }

    /// The same fault with its place moved.
    pub fn moved(self, transform: &Affine) -> Fault {
        match self {
            Fault::Branching(at) => Fault::Branching(transform.point(&at)),
            Fault::OneSided(at) => Fault::OneSided(transform.point(&at)),
            Fault::Crowded(at) => Fault::Crowded(transform.point(&at)),
            other => other,
        }
    }

    pub fn diagnose(self, span: Span) -> Diagnostic {
        let error = |message: String| Diagnostic::error(span, message);
        match self {
            Fault::TooFine(triangles) => {
                error(format!("this needs more than {MAX_TRIANGLES} triangles to stay within tolerance"))
                    .label(format!("about {triangles:.0e} triangles"))
                    .hint(
                        "raise the tolerance, for the file with `set tolerance` or for this shape with \
                         `.tolerance(mm)`",
                    )
            }
            Fault::TooMany => {
                error(format!("the shapes combined here have more than {MAX_TRIANGLES} triangles"))
                    .hint("raise the tolerance, or keep repeated shapes in a `group` and write glTF")
            }
            Fault::TooManyVoxels(size) => error("these voxels are too many".into())
                .hint(format!("a size of {} would fit", rounded(1.1 * size))),
            Fault::NoArea => {
                error("this patch has no area".into()).hint("its control points lie on one line or curve")
            }
            Fault::FlatHull => {
                error("this hull has no volume".into()).hint("it needs four points that are not in one plane")
            }
            Fault::Branching(at) => error(format!("more than two patches share the edge at {}", place(at)))
                .hint("remove any patch that is repeated or lies inside the solid"),
            Fault::OneSided(at) => {
                error(format!("this surface has only one side: it meets itself reversed at {}", place(at)))
                    .hint("no mesh can orient it; put its pieces in a `group`")
            }
            Fault::Open { at, width } => {
                let size = width.map_or(String::new(), |width| format!(" {} mm wide", rounded(width)));
                error(format!("this surface is not closed: it has a gap{size} at {}", place(at)))
                    .hint("`sew` joins edges that lie within half the tolerance of each other")
            }
            Fault::Warped { at, off, width } => error(format!(
                "an opening {} mm wide cannot be capped: at {} it is {} mm off its plane",
                rounded(width),
                place(at),
                rounded(off)
            ))
            .hint("fill it with a patch, for example by `coons`, and `sew` that in"),
            Fault::Crossed(at) => error(format!("this solid passes through itself at {}", place(at))).hint(
                "in a loft, keep the sections clear of each other, or join them straight with `degree: 1`",
            ),
            Fault::Inverted(at) => error(format!("this net folds or flattens the solid at {}", place(at)))
                .hint("keep the points of the net in their order along each axis"),
            Fault::Folded(at) => {
                error(format!("this wall folds too intricately to be trimmed, as at {}", place(at)))
                    .hint("make it thinner, or give it more room to bend")
            }
            Fault::Tangled(at) => error(format!("this offset could not be trimmed at {}", place(at)))
                .note("this is a fault in cagd; a slightly different distance may avoid it"),
            Fault::Focused(at) => {
                error(format!("too many facets of this offset run together near {}", place(at)))
                    .hint("raise the tolerance, `simplify` the solid first, or change the distance")
            }
            Fault::NotConvex => error("one operand of `minkowski` must be convex".into())
                .hint("take the `hull` of one, or unite the sums with its convex pieces"),
            Fault::Crowded(at) => {
                error(format!("the outlines of this trim come too close to each other at {}", place(at)))
                    .hint("part them, or lower the tolerance")
            }
            Fault::Unfilled(faces) => error(format!(
                "the face #{} of this file cannot be meshed",
                faces[0].0
            ))
            .note(format!("its edges cross each other or leave its surface near {}", place(faces[0].1))),
            Fault::Unrecovered(at) => {
                error(format!("this cannot be written to STEP: its faces are not valid near {}", place(at)))
                    .note("this is a fault in cagd; another tolerance may avoid it")
            }
            Fault::Leaky(fault) => fault.diagnose(span, "this file's solid", "read_surface"),
            Fault::Undefined([u, v]) => {
                error(format!("this surface has no point at u = {}, v = {}", rounded(u), rounded(v)))
            }
            Fault::NoVolume => error("this surface encloses no volume".into()),
            Fault::Kernel => error("these solids could not be combined".into())
                .note("this is a fault in cagd; moving one of them slightly may avoid it"),
            Fault::Unflattenable(Unflattenable::Closed(at)) => {
                error(format!("this surface cannot be laid flat: it is closed round {}", place(at)))
                    .hint("nothing is cut; leave an opening, or unwrap it in pieces")
            }
            Fault::Unflattenable(Unflattenable::Handles(at)) => {
                error(format!("this surface cannot be laid flat: the piece at {} has a handle", place(at)))
                    .hint("nothing is cut; unwrap it in pieces")
            }
            Fault::Unflattenable(Unflattenable::TooLarge) => {
                error(format!("this surface has more than {MAX_UNWRAPPED} vertices, too many to lay flat"))
                    .hint("`simplify` it first, or raise the tolerance")
            }
            Fault::Reported(diagnostic) => diagnostic,
        }
    }
}

impl Unbuildable {
    pub fn diagnose(self, span: Span) -> Diagnostic {
        match self {
            Unbuildable::TooFew => Diagnostic::error(
                span,
                format!("this needs a cloud of at least {} different points", Cloud::LEAST),
            ),
            Unbuildable::OneSided => Diagnostic::error(span, "these points enclose nothing")
                .note("they lie in a plane, or show only one side of something")
                .hint("for a grid of heights, use `approximate` and `thicken`"),
        }
    }
}

impl Unrepairable {
    /// `as_surface` is the function that would take the subject as it is.
    pub fn diagnose(self, span: Span, subject: &str, as_surface: &str) -> Diagnostic {
        let error = |fault: String| Diagnostic::error(span, format!("{subject} {fault}"));
        match self {
            Unrepairable::Open(Openings { count: holes, width, at }) => {
                let count = if holes == 1 { "a hole".into() } else { format!("{holes} holes, the widest") };
                error(format!("is not closed: it has {count} {} mm wide at {}", rounded(width), place(at)))
                    .hint(format!(
                        "use `{as_surface}`, then `cap` to fill flat holes or `thicken` to give it a wall"
                    ))
            }
            Unrepairable::Branching(at) => {
                error(format!("has a wall inside it or a loose flap, at {}", place(at)))
                    .note("the faces on that edge cannot be put in pairs")
            }
            Unrepairable::OneSided(at) => {
                error(format!("has only one side: it meets itself reversed at {}", place(at)))
            }
            Unrepairable::NoVolume => error("encloses no volume".into()),
        }
    }
}

impl Repairs {
    /// Warnings that say what was done, and what could not be.
    pub fn diagnose(self, span: Span, subject: &str) -> Vec<Diagnostic> {
        let Repairs { dropped, crack, filled, turned, inverted, overlap, tangle } = self;
        let deeds = [
            (dropped > 0).then(|| format!("dropped {} that enclosed nothing", plural(dropped, "triangle"))),
            crack
                .filter(|width| *width > 0.0)
                .map(|width| format!("joined cracks up to {} mm wide", rounded(width))),
            filled.map(|Openings { count, width, at }| {
                let holes = if count == 1 { "a hole".into() } else { format!("{count} holes, the widest") };
                format!("filled {holes} {} mm wide at {}", rounded(width), place(at))
            }),
            (turned > 0).then(|| format!("turned {} to agree with the rest", plural(turned, "triangle"))),
            (inverted > 0).then(|| format!("turned {} right side out", plural(inverted, "shell"))),
            overlap.map(|at| format!("merged it where it runs into itself, as at {}", place(at))),
        ];
        let deeds: Vec<String> = deeds.into_iter().flatten().collect();
        let mended = (!deeds.is_empty())
            .then(|| Diagnostic::warning(span, format!("mended {subject}: {}", listed(&deeds, "and"))));
        let tangled = tangle.map(|at| {
            Diagnostic::warning(
                span,
                format!("{subject} runs into itself at {}, which could not be mended", place(at)),
            )
            .note("its volume, and booleans with it, may be wrong there")
        });
        mended.into_iter().chain(tangled).collect()
    }
}
