//! Lofting, or skinning: a surface that interpolates section curves.
//!
//! Each section is first turned to run the way of the one before. Those that have features, such as corners, lines
//! and arcs, are matched by them (`matching.rs`). Any other follows by arc length, from the start that twists least.
//! Stretches that then share knots and weights are skinned exactly, and the rest are refitted.

mod chain;
mod columns;
mod matching;
mod section;
mod skin;

use rayon::prelude::*;

use super::compatible::alike_weights;
use super::parts::Feature;
use super::{Impossible, Limit, NurbsCurve, NurbsSurface, arcs, construct, fit, join, weighted};
use crate::space::{Bounds, Vec3, epsilon};
use chain::{Chain, Nodes};
use matching::Tie;
use section::Section;
use skin::{Matching, Tube, faces, skinned};

/// How closely refitted rows follow their sections, as a share of their size.
const REFIT: f64 = epsilon::JOINED / 10.0;

/// How the sections are joined.
#[derive(Clone, Copy)]
pub struct Lofting {
    /// Across the sections. It is lowered if they are too few.
    pub degree: usize,
    /// Points before the first section and after the last.
    pub tips: [Option<Vec3>; 2],
}

/// One curve for each section and tip, all with the same knots and weights.
type Rows = Vec<NurbsCurve>;

impl Lofting {
    /// u runs along the sections, and v from the first to the last.
    pub fn surface(&self, curves: &[NurbsCurve]) -> Result<NurbsSurface, Impossible> {
        Ok(skinned(&[self.tube(curves)?], self.degree)?.remove(0))
    }

    /// The walls through several lists of sections at once, as a patch for each face.
    pub fn walls(&self, lists: &[Vec<NurbsCurve>]) -> Result<Vec<NurbsSurface>, Impossible> {
        let tubes: Vec<Tube> = lists.iter().map(|curves| self.tube(curves)).collect::<Result<_, _>>()?;
        let surfaces = skinned(&tubes, self.degree)?;
        Ok(surfaces.iter().zip(&tubes).flat_map(|(surface, tube)| faces(surface, &tube.rows)).collect())
    }

    fn tube(&self, curves: &[NurbsCurve]) -> Result<Tube, Impossible> {
        let (sections, stops) = aligned(curves)?;
        let parameters = |(section, stops): (&Section, &Vec<f64>)| {
            stops.iter().map(|stop| section.parameter_at(*stop)).collect()
        };
        let parameters: Vec<Vec<f64>> = sections.iter().zip(&stops).map(parameters).collect();
        let stop_alike = parameters
            .iter()
            .all(|these| these.iter().zip(&parameters[0]).all(|(a, b)| (a - b).abs() <= epsilon::JOINED));
        let (mut rows, matching) =
            if stop_alike && sections.iter().all(|section| are_alike(&section.curve, &sections[0].curve)) {
                (sections.into_iter().map(|section| section.curve).collect(), Matching::Whole)
            } else {
                (
                    matched_rows(&sections, &stops)?,
                    if stops[0].len() > 2 { Matching::ByFeatures } else { Matching::Whole },
                )
            };
        let [start, end] = self.tips.map(|tip| tip.map(|tip| collapsed(&rows[0], &tip)));
        rows.splice(..0, start);
        rows.extend(end);
        Ok(Tube { rows, matching })
    }
}

/// The sections, turned and started alike, each with the shares of its length that go with those of the others.
fn aligned(curves: &[NurbsCurve]) -> Result<(Vec<Section>, Vec<Vec<f64>>), Impossible> {
    let closed = curves[0].is_closed();
    if let Some(odd) = curves.iter().position(|curve| curve.is_closed() != closed) {
        let [first, other] = if closed { ["closed", "open"] } else { ["open", "closed"] };
        return Err(Impossible(format!(
            "section 0 is {first}, but section {odd} is {other}; all must be alike"
        )));
    }
    let mut sections: Vec<Section> = Vec::new();
    for curve in curves {
        let section = Section::new(curve.clone());
        let is_backward = sections.last().is_some_and(|before| section.runs_against(before));
        sections.push(if is_backward { Section::new(curve.reversed()) } else { section });
    }
    let mut featured: Vec<usize> = (0..sections.len())
        .filter(|index| Chain::new(&sections[*index], Nodes::Joints, &[]).has_features())
        .collect();
    if featured.len() < 2 {
        featured.clear();
    }
    let tie = if featured.len() > 2 { Tie::CopiesTwist } else { Tie::Symmetric };
    let pairs = featured
        .windows(2)
        .map(|pair| matching::correspondence([&sections[pair[0]], &sections[pair[1]]], tie));
    let columns = pairs.reduce(|columns, pairs| columns.extended(&pairs));
    let mut starts: Vec<Option<f64>> = vec![None; sections.len()];
    let mut stops =
        vec![columns.as_ref().map_or(vec![0.0, 1.0], |columns| columns.mean_stops()); sections.len()];
    for (place, index) in featured.iter().enumerate() {
        if let Some(columns) = &columns {
            (starts[*index], stops[*index]) = (Some(columns.start(place)), columns.stops(place));
        }
    }
    let first = featured.first().copied().unwrap_or(0);
    for index in (first..sections.len()).chain((0..first).rev()).filter(|_| closed) {
        let start = starts[index].unwrap_or_else(|| match index.cmp(&first) {
            std::cmp::Ordering::Less => sections[index].best_start(&sections[index + 1]),
            std::cmp::Ordering::Equal => sections[index].first_corner(),
            std::cmp::Ordering::Greater => sections[index].best_start(&sections[index - 1]),
        });
        let started = sections.remove(index).started_at(start)?;
        sections.insert(index, started);
    }
    Ok((sections, stops))
}

fn are_alike(a: &NurbsCurve, b: &NurbsCurve) -> bool {
    let (ours, theirs) = (a.knots.knots(), b.knots.knots());
    (a.degree(), ours.len()) == (b.degree(), theirs.len())
        && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() <= epsilon::ROUNDING)
        && alike_weights(a, b)
}

/// A point, with the knots and weights of a curve.
fn collapsed(model: &NurbsCurve, point: &Vec3) -> NurbsCurve {
    NurbsCurve::new(model.knots.clone(), model.weights().map(|weight| weighted(point, weight)).collect())
}

fn matched_rows(sections: &[Section], stops: &[Vec<f64>]) -> Result<Rows, Impossible> {
    let mut stretches: Vec<Vec<NurbsCurve>> = vec![Vec::new(); sections.len()];
    let mean = |stop: usize| stops.iter().map(|stops| stops[stop]).sum::<f64>() / sections.len() as f64;
    for stop in (1..stops[0].len()).filter(|stop| mean(*stop) > mean(stop - 1)) {
        let spans: Vec<[f64; 2]> = stops.iter().map(|stops| [stops[stop - 1], stops[stop]]).collect();
        let rows = exact_rows(sections, &spans).map_or_else(|| refitted_rows(sections, &spans), Ok)?;
        stretches
            .iter_mut()
            .zip(rows)
            .for_each(|(stretches, row)| stretches.push(row.over([mean(stop - 1), mean(stop)])));
    }
    stretches.iter().map(|stretches| Ok(join(stretches)?.over([0.0, 1.0]))).collect()
}

/// A stretch of each section, if those that are more than a point are alike.
fn exact_rows(sections: &[Section], spans: &[[f64; 2]]) -> Option<Rows> {
    let stretch = |(section, span): (&Section, &[f64; 2])| {
        let range = Some(span.map(|share| section.parameter_at(share))).filter(|[from, to]| from < to)?;
        let part = section.curve.part(range).over([0.0, 1.0]);
        let [start, end] = part.ends();
        Some(match part.feature() {
            Feature::Line => construct::line(start, end),
            Feature::Arc(_) => part
                .tangent(0.0, Limit::Right)
                .and_then(|heading| arcs::tangent(start, heading, end).ok())
                .filter(|_| !part.is_closed())
                .unwrap_or(part),
            Feature::Spline => part,
        })
    };
    let stretches: Vec<Option<NurbsCurve>> = sections.iter().zip(spans).map(stretch).collect();
    let model = stretches.iter().flatten().next()?.clone();
    let row = |((stretch, section), span): ((Option<NurbsCurve>, &Section), &[f64; 2])| match stretch {
        Some(stretch) => Some(stretch).filter(|stretch| are_alike(stretch, &model)),
        None => Some(collapsed(&model, &section.curve.point(section.parameter_at(span[0])))),
    };
    stretches.into_iter().zip(sections).zip(spans).map(row).collect()
}

/// A stretch of each section, by arc length.
fn refitted_rows(sections: &[Section], spans: &[[f64; 2]]) -> Result<Rows, Impossible> {
    // The ends are those that an exact stretch beside it has.
    let spans: Vec<[f64; 2]> = sections
        .iter()
        .zip(spans)
        .map(|(section, span)| span.map(|share| section.share_at(section.parameter_at(share))))
        .collect();
    let mut breaks = vec![0.0];
    for (section, [from, to]) in sections.iter().zip(&spans).filter(|(_, [from, to])| from < to) {
        let joints =
            section.curve.knots.breaks().filter(|(_, repeats)| *repeats + 1 >= section.curve.degree());
        let shares = joints
            .map(|(knot, _)| knot)
            .chain(section.curve.corners())
            .map(|t| (section.share_at(t) - from) / (to - from));
        breaks.extend(shares.filter(|share| 0.0 < *share && *share < 1.0 - epsilon::COINCIDENT));
    }
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|next, kept| *next - *kept <= epsilon::COINCIDENT);
    breaks.push(1.0);
    let bounds = Bounds::of(sections.iter().flat_map(|section| section.curve.control_points()));
    let allowance = (REFIT * bounds.size().max()).max(epsilon::COINCIDENT * bounds.reach());
    let points = |share: f64| {
        Ok(sections
            .par_iter()
            .zip(&spans)
            .map(|(section, [from, to])| section.at(from + (to - from) * share).push(1.0))
            .collect())
    };
    fit::curves(&breaks, fit::DEGREE, allowance, points)
        .map_err(|_: fit::Unfit| Impossible("these sections are too intricate to be matched".into()))
}
