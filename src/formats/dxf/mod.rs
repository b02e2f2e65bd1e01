//! Reads the model space of a DXF file as one region, in millimetres and seen from above.
//!
//! Hatches and solids are filled shapes, and all else is lines to cut along. Blocks are placed where they are inserted.
//! The crate `dxf` lacks hatches.

mod curves;
mod entities;
mod groups;

use rustc_hash::FxHashMap;

use super::artwork::{Drawing, Hints};
use super::{Parsed, Remark, Unreadable, some_of};
use crate::space::{Affine, Vec3};
use entities::Reader;
use groups::{Content, Record};

const HINTS: Hints = Hints {
    loose_lines: "join the ends, or choose what to read with `layer:`",
    choosing: "choose what to read with `layer:`",
};
const INCH: f64 = 25.4;
const SURVEY_FOOT: f64 = 1.2e6 / 3937.0;
/// The millimetres in each unit of `$INSUNITS`, from 1 up.
const UNITS: [f64; 24] = [
    INCH,
    12.0 * INCH,
    63360.0 * INCH,
    1.0,
    10.0,
    1e3,
    1e6,
    1e-6 * INCH,
    1e-3 * INCH,
    36.0 * INCH,
    1e-7,
    1e-6,
    1e-3,
    1e2,
    1e4,
    1e5,
    1e12,
    1.495_978_707e14,
    9.460_730_472_580_8e18,
    3.085_677_581_491_367e19,
    SURVEY_FOOT,
    SURVEY_FOOT / 12.0,
    SURVEY_FOOT * 3.0,
    SURVEY_FOOT * 5280.0,
];

/// The sections that matter. Names are in capitals, since their case means nothing.
#[derive(Default)]
struct File<'a> {
    header: Option<Record<'a>>,
    layers: FxHashMap<String, Record<'a>>,
    /// Each starts with its BLOCK.
    blocks: FxHashMap<String, &'a [Record<'a>]>,
    entities: &'a [Record<'a>],
}

pub fn parse(bytes: &[u8], layer: Option<&str>) -> Parsed<Drawing> {
    let content = Content::of(bytes)?;
    let groups = content.groups()?;
    let records: Vec<Record> = groups::records(&groups).collect();
    let file = File::of(&records)?;
    let (unit, doubt) = file.unit()?;
    let mut reader = Reader::new(&file, layer);
    reader.entities(file.entities, &Affine::scaling(Vec3::repeat(unit)), None)?;
    if let Some(layer) = layer.filter(|layer| !reader.layers.contains_key(&layer.to_uppercase())) {
        let known = some_of(reader.layers.into_values().map(|(name, _)| name));
        return Err(Unreadable::new(format!("it has nothing on a layer {layer:?}; it has {known}")));
    }
    let remarks = reader.remarks().chain(doubt).collect();
    reader.artwork.drawing(None, &HINTS, remarks)
}

impl<'a> File<'a> {
    fn of(records: &'a [Record<'a>]) -> Parsed<File<'a>> {
        let mut file = File::default();
        let mut has_entities = false;
        let key = |record: &Record| record.name(2).unwrap_or_default().to_uppercase();
        for section in records.chunk_by(|_, next| next.kind() != "SECTION") {
            let Some(end) = section.iter().position(|record| record.kind() == "ENDSEC") else {
                if section[0].kind() == "SECTION" && section.as_ptr_range().end == records.as_ptr_range().end
                {
                    return Err(section[0].fault("has no end: the file is cut short"));
                }
                continue;
            };
            let Some(inner) = section.get(1..end) else { continue };
            match key(&section[0]).as_str() {
                "HEADER" => file.header = Some(section[0]),
                "TABLES" => {
                    let layers = inner.iter().filter(|record| record.kind() == "LAYER");
                    file.layers.extend(layers.map(|layer| (key(layer), *layer)));
                }
                "BLOCKS" => {
                    let blocks = inner.chunk_by(|_, next| next.kind() != "BLOCK");
                    file.blocks.extend(blocks.map(|block| (key(&block[0]), block)));
                }
                "ENTITIES" if has_entities => return Err(section[0].fault("is a second one of entities")),
                "ENTITIES" => (file.entities, has_entities) = (inner, true),
                _ => {}
            }
        }
        if has_entities { Ok(file) } else { Err(Unreadable::new("it has no whole ENTITIES section")) }
    }

    fn variable(&self, name: &str) -> Parsed<Option<f64>> {
        let mut all = self.header.iter().flat_map(|header| header.runs(9));
        let found = all.find(|run| run.groups[0].text().eq_ignore_ascii_case(name));
        found.and_then(|run| run.groups.get(1)).map(|value| value.number()).transpose()
    }

    /// In millimetres, with a remark if that is a guess which the file speaks against.
    fn unit(&self) -> Parsed<(f64, Option<Remark>)> {
        let code = self.variable("$INSUNITS")?.unwrap_or(0.0) as usize;
        if code > 0 {
            let unknown = || Unreadable::new(format!("its $INSUNITS is {code}, which is no unit of DXF"));
            return Ok((*UNITS.get(code - 1).ok_or_else(unknown)?, None));
        }
        let doubt = (self.variable("$MEASUREMENT")? == Some(0.0)).then(|| Remark {
            what: "it names no unit and is read in millimetres, but its settings are imperial".into(),
            hint: "if it is in inches, add `.scale(25.4)`; saving it with a unit ends this warning",
        });
        Ok((1.0, doubt))
    }
}
