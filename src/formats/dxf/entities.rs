//! Walks the entities of a DXF file, through its blocks, and gathers those that are visible and chosen.

use std::collections::BTreeMap;

use super::File;
use super::curves::{self, Vertex};
use super::groups::Record;
use crate::formats::artwork::{Artwork, Ink, check_reach};
use crate::formats::{Parsed, Remark};
use crate::region::{Fill, Line, Region};
use crate::space::{Affine, Angle, Bounds, Vec3, deeper, epsilon};
use crate::spline::{Impossible, NurbsCurve, construct};

/// The most entities and curves, counting each copy of a block.
const MAX_WORK: usize = 2_000_000;
/// Blocks inside blocks, at most. A block that holds itself passes this too.
const MAX_DEPTH: usize = 100;
/// These have no shape, or belong to the entity before them.
const SHAPELESS: [&str; 8] = ["POINT", "VIEWPORT", "ATTDEF", "VERTEX", "SEQEND", "ENDBLK", "XLINE", "RAY"];
const WORDS: [&str; 3] = ["TEXT", "MTEXT", "ATTRIB"];
const NOTES: [&str; 7] =
    ["DIMENSION", "ARC_DIMENSION", "LEADER", "MLEADER", "MULTILEADER", "TOLERANCE", "ACAD_TABLE"];
/// The flags of a POLYLINE.
const CLOSED: u32 = 1;
const IN_SPACE: u32 = 8;
const MESH: u32 = 16 | 64;
/// The flag of a VERTEX that is only a control point, of a LAYER that is frozen, and of a BLOCK in another file.
const FRAME: u32 = 16;
const FROZEN: u32 = 1;
const EXTERNAL: u32 = 4;

enum Shape {
    Line(Vec<NurbsCurve>),
    Outline(Vec<NurbsCurve>),
    /// Its loops nest by the even-odd rule.
    Filled(Vec<NurbsCurve>),
}

pub struct Reader<'a> {
    file: &'a File<'a>,
    wanted: Option<String>,
    pub artwork: Artwork,
    /// The name and the pen of each layer that has anything on it, by its name in capitals.
    pub layers: BTreeMap<String, (String, u32)>,
    /// Each with where it first applied.
    remarks: BTreeMap<(String, &'static str), String>,
    work: usize,
    depth: usize,
}

impl<'a> Reader<'a> {
    pub fn new(file: &'a File<'a>, layer: Option<&str>) -> Reader<'a> {
        let (artwork, layers, remarks) = Default::default();
        Reader { file, wanted: layer.map(str::to_uppercase), artwork, layers, remarks, work: 0, depth: 0 }
    }

    pub fn remarks(&self) -> impl Iterator<Item = Remark> {
        self.remarks.iter().map(|((what, hint), place)| Remark { what: format!("{what}{place}"), hint })
    }

    fn remark(&mut self, entity: &Record, what: impl Into<String>, hint: &'static str) {
        self.remarks.entry((what.into(), hint)).or_insert_with(|| entity.whereabouts());
    }

    fn spend(&mut self, entity: &Record, work: usize) -> Parsed<()> {
        self.work += work;
        if self.work > MAX_WORK {
            return Err(entity.fault(format_args!("takes the drawing past {MAX_WORK} entities and curves")));
        }
        Ok(())
    }

    /// What is on layer 0 of a block is on the layer that the block is inserted on.
    pub fn entities(&mut self, all: &[Record], placement: &Affine, inserted_on: Option<&str>) -> Parsed<()> {
        for (index, entity) in all.iter().enumerate() {
            self.spend(entity, 1)?;
            let is_on_paper = inserted_on.is_none() && entity.has(67, 1)?;
            if SHAPELESS.contains(&&*entity.kind()) || is_on_paper || entity.has(60, 1)? {
                continue;
            }
            let named = entity.name(8).filter(|name| name != "0");
            let layer = named.as_deref().or(inserted_on).unwrap_or("0");
            let key = layer.to_uppercase();
            let count = self.layers.len() as u32;
            let pen = self.layers.entry(key.clone()).or_insert_with(|| (layer.into(), count)).1;
            let settings = self.file.layers.get(&key);
            let is_frozen = settings.map_or(Ok(false), |layer| layer.has(70, FROZEN))?;
            let is_off = settings.map_or(Ok(0.0), |layer| layer.number_or(62, 0.0))? < 0.0;
            let is_insert = entity.kind() == "INSERT";
            match &self.wanted {
                Some(wanted) if *wanted != key && !is_insert => {}
                // The points that dimensions hang on are never plotted.
                None if key == "DEFPOINTS" && !is_insert => {}
                None if is_frozen || is_off && !is_insert => {
                    self.remark(
                        entity,
                        format!("left out the hidden layer {layer:?}"),
                        "read it with `layer:`",
                    );
                }
                _ if is_insert => self.insert(entity, placement, layer)?,
                _ => {
                    let Some((shape, coordinates)) = self.shape(entity, &all[index + 1..])? else { continue };
                    let linetype = entity.name(6).filter(|name| !name.eq_ignore_ascii_case("BYLAYER"));
                    let linetype = linetype.or_else(|| settings?.name(6)).unwrap_or_default().to_uppercase();
                    let is_broken = ["DASH", "DOT", "CENTER", "HIDDEN", "PHANTOM"]
                        .iter()
                        .any(|word| linetype.contains(word));
                    if is_broken && self.wanted.is_none() && !matches!(shape, Shape::Filled(_)) {
                        self.remark(entity, "dashed lines are read like any other", super::HINTS.choosing);
                    }
                    self.add(entity, shape, &placement.after(&coordinates), pen)?;
                }
            }
        }
        Ok(())
    }

    fn insert(&mut self, entity: &Record, outer: &Affine, layer: &str) -> Parsed<()> {
        let name = entity.name(2).unwrap_or_default();
        let lacking = || entity.fault(format_args!("places a block {name:?}, which the file lacks"));
        let block = *self.file.blocks.get(&name.to_uppercase()).ok_or_else(lacking)?;
        if block[0].has(70, EXTERNAL)? {
            self.remark(
                entity,
                format!("the block {name:?} is in another file, and is not read"),
                "bind it to this one",
            );
        } else if self.depth == MAX_DEPTH {
            return Err(
                entity.fault(format_args!("places {name:?} in itself, or more than {MAX_DEPTH} blocks deep"))
            );
        }
        let scale =
            Vec3::new(entity.number_or(41, 1.0)?, entity.number_or(42, 1.0)?, entity.number_or(43, 1.0)?);
        let inner =
            Affine::scaling(scale).after(&Affine::translation(-block[0].point_or(10, Vec3::zeros())?));
        let turned = outer
            .after(&curves::object_coordinates(entity)?)
            .after(&Affine::translation(entity.point_or(10, Vec3::zeros())?))
            .after(&Affine::rotation(
                Vec3::z(),
                Angle::degrees(entity.number_or(50, 0.0)?.rem_euclid(360.0)),
            ));
        let [columns, rows] =
            [entity.number_or(70, 1.0)?, entity.number_or(71, 1.0)?].map(|count| count.max(1.0) as u32);
        let step = Vec3::new(entity.number_or(44, 0.0)?, entity.number_or(45, 0.0)?, 0.0);
        self.depth += 1;
        for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))) {
            self.spend(entity, 1)?;
            let shift = step.component_mul(&Vec3::new(column.into(), row.into(), 0.0));
            let placement = turned.after(&Affine::translation(shift)).after(&inner);
            deeper(|| self.entities(&block[1..], &placement, Some(layer)))?;
        }
        self.depth -= 1;
        Ok(())
    }

    /// With the way from its coordinates to its owner's. Nothing if it is left out.
    fn shape(&mut self, entity: &Record, following: &[Record]) -> Parsed<Option<(Shape, Affine)>> {
        let object = curves::object_coordinates(entity)?;
        let kind = entity.kind();
        Ok(Some(match &*kind {
            "LINE" => {
                (Shape::Line(vec![construct::line(entity.point(10)?, entity.point(11)?)]), Affine::IDENTITY)
            }
            "ELLIPSE" => (Shape::Line(vec![curves::ellipse(entity)?]), Affine::IDENTITY),
            "SPLINE" => (Shape::Line(vec![curves::spline(entity, curves::OF_ENTITY)?]), Affine::IDENTITY),
            "CIRCLE" => (Shape::Outline(vec![curves::circular(entity, [0.0; 2])?]), object),
            "ARC" => match [entity.number(50)?, entity.number(51)?] {
                [from, to] if (to - from).abs() < curves::WHOLE_TURN => return Ok(None),
                degrees => (Shape::Line(vec![curves::circular(entity, degrees)?]), object),
            },
            "LWPOLYLINE" => {
                let elevation = Affine::translation(Vec3::z() * entity.number_or(38, 0.0)?);
                (self.polyline(entity, &curves::vertices(entity)?)?, object.after(&elevation))
            }
            "POLYLINE" if !entity.has(70, MESH)? => {
                let mut vertices = Vec::new();
                for vertex in following.iter().take_while(|record| record.kind() == "VERTEX") {
                    if !vertex.has(70, FRAME)? {
                        vertices.extend(curves::vertices(vertex)?);
                    }
                }
                (
                    self.polyline(entity, &vertices)?,
                    if entity.has(70, IN_SPACE)? { Affine::IDENTITY } else { object },
                )
            }
            "HATCH" => (Shape::Filled(curves::boundaries(entity)?.concat()), object),
            "SOLID" | "TRACE" => {
                // The last two corners are written crosswise.
                let third = entity.point(12)?;
                let fourth = if entity.group(13).is_some() { entity.point(13)? } else { third };
                let corners = [entity.point(10)?, entity.point(11)?, fourth, third];
                (Shape::Filled(curves::ring(&corners.map(|corner| (corner, 0.0)))), object)
            }
            other => {
                let (what, hint) = match other {
                    _ if WORDS.contains(&other) => {
                        ("text is".into(), "explode it in the drawing program, or use `text`")
                    }
                    _ if NOTES.contains(&other) => {
                        ("dimensions and leaders are".into(), super::HINTS.choosing)
                    }
                    "POLYLINE" => ("meshes are".into(), "export a mesh as STL, for `read_solid`"),
                    _ => (
                        format!("{:.40} entities are", other.escape_debug().to_string()),
                        "explode them to lines and curves in the drawing program",
                    ),
                };
                self.remark(entity, what + " not read", hint);
                return Ok(None);
            }
        }))
    }

    fn polyline(&mut self, entity: &Record, vertices: &[Vertex]) -> Parsed<Shape> {
        for code in [40, 41, 43] {
            if entity.numbers(code)?.iter().any(|width| *width > 0.0) {
                self.remark(
                    entity,
                    "the width of polylines is not read",
                    "draw the outline of the wide line",
                );
            }
        }
        Ok(match entity.has(70, CLOSED)? {
            true => Shape::Outline(curves::ring(vertices)),
            false => Shape::Line(curves::segments(vertices.iter())),
        })
    }

    fn add(&mut self, entity: &Record, shape: Shape, placement: &Affine, pen: u32) -> Parsed<()> {
        let (Shape::Line(given) | Shape::Outline(given) | Shape::Filled(given)) = &shape;
        self.spend(entity, given.iter().map(|curve| curve.knots().points() / 2).sum())?;
        let unusable = |Impossible(why)| entity.fault(format_args!("cannot be used: {why}"));
        let placed: Vec<NurbsCurve> = given.iter().map(|curve| curve.transformed(placement)).collect();
        check_reach(&placed).map_err(unusable)?;
        let bounds = Bounds::of(placed.iter().flat_map(NurbsCurve::control_points));
        if bounds.size().z > epsilon::JOINED * bounds.reach() {
            self.remark(
                entity,
                "curves that are not level are read as seen from above",
                "draw them in the XY plane",
            );
        }
        let from_above = Affine::scaling(Vec3::new(1.0, 1.0, 0.0));
        let mut curves: Vec<NurbsCurve> = placed.iter().map(|curve| curve.transformed(&from_above)).collect();
        curves.retain(|curve| curve.hull_bounds().size().max() > epsilon::COINCIDENT * bounds.reach());
        match shape {
            _ if curves.is_empty() => {}
            Shape::Line(_) => self.artwork.linework.lines.push(Line { curves, pen }),
            Shape::Outline(_) => {
                self.artwork.linework.outlines.push(Region::filled(&curves, Fill::EvenOdd).map_err(unusable)?)
            }
            Shape::Filled(_) => {
                self.artwork.fill(Region::filled(&curves, Fill::EvenOdd).map_err(unusable)?, Ink::Other)
            }
        }
        Ok(())
    }
}
