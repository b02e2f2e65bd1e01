//! The built-ins, by topic. Each is one [`Builtin`] record; adding one touches only its topic's file.

mod assemblies;
mod bases;
mod blends;
mod booleans;
mod cages;
mod choosing;
mod closing;
mod clouds;
mod curve_edits;
mod curve_queries;
mod curves;
mod details;
mod fields;
mod files;
mod fitting;
mod free_form;
mod from_curves;
mod from_regions;
mod graph;
mod lists;
mod lofts;
mod measuring;
mod meetings;
mod meshes;
mod numbers;
mod patches;
mod placing;
mod planes;
mod regions;
mod single;
mod sketches;
mod solids;
mod surface_data;
mod surface_edits;
mod surface_queries;
mod vectors;

use std::sync::{LazyLock, OnceLock};

use rustc_hash::FxHashMap;

use crate::check::{Library, Signature};
use crate::eval::Builtin;

pub const TOPICS: [(&str, &[Builtin]); 34] = [
    ("Numbers", numbers::ALL),
    ("Vectors", vectors::ALL),
    ("Lists and text", lists::ALL),
    ("Solids", solids::ALL),
    ("Booleans", booleans::ALL),
    ("Placing", placing::ALL),
    ("Planes", planes::ALL),
    ("Choosing faces and edges", choosing::ALL),
    ("Fillets, chamfers, drafts and shells", details::ALL),
    ("Scene graph", graph::ALL),
    ("Measuring", measuring::ALL),
    ("Regions", regions::ALL),
    ("Curves", curves::ALL),
    ("Bases", bases::ALL),
    ("Sketches", sketches::ALL),
    ("Fitting", fitting::ALL),
    ("Curve queries", curve_queries::ALL),
    ("Curve edits", curve_edits::ALL),
    ("Patches", patches::ALL),
    ("Patch data", surface_data::ALL),
    ("Patch queries", surface_queries::ALL),
    ("Patch edits", surface_edits::ALL),
    ("Where surfaces meet", meetings::ALL),
    ("Surfaces from curves", from_curves::ALL),
    ("Solids from regions", from_regions::ALL),
    ("Lofts", lofts::ALL),
    ("Closing", closing::ALL),
    ("Fields", fields::ALL),
    ("Blends and deformations", blends::ALL),
    ("Free-form deformation", free_form::ALL),
    ("Cages and subdivision", cages::ALL),
    ("Meshes", meshes::ALL),
    ("Clouds", clouds::ALL),
    ("Files", files::ALL),
];

pub struct Constant {
    pub name: &'static str,
    pub doc: &'static str,
    pub example: &'static str,
    value: f64,
}

pub const CONSTANTS: [Constant; 1] = [Constant {
    name: "pi",
    doc: "Half a turn in radians. It is the only constant.",
    example: "abs(pi - 180deg / 1rad) < 1e-12",
    value: std::f64::consts::PI,
}];

pub struct Builtins {
    pub all: Vec<&'static Builtin>,
    by_name: FxHashMap<&'static str, Overloads>,
}

/// Declarations are parsed when a scene first uses their name.
#[derive(Default)]
struct Overloads {
    records: Vec<usize>,
    signatures: OnceLock<Vec<Signature>>,
}

pub static BUILTINS: LazyLock<Builtins> = LazyLock::new(|| {
    let all: Vec<&Builtin> = TOPICS.iter().flat_map(|(_, records)| *records).collect();
    let mut by_name = FxHashMap::<_, Overloads>::default();
    all.iter()
        .enumerate()
        .for_each(|(index, record)| by_name.entry(record.name()).or_default().records.push(index));
    Builtins { all, by_name }
});

impl Library for &'static Builtins {
    fn overloads(&self, name: &str) -> &'static [Signature] {
        let Some(Overloads { records, signatures }) = self.by_name.get(name) else { return &[] };
        signatures.get_or_init(|| {
            records
                .iter()
                .flat_map(|index| Signature::declared(self.all[*index].declaration, *index))
                .collect()
        })
    }

    fn constant(&self, name: &str) -> Option<f64> {
        CONSTANTS.iter().find(|constant| constant.name == name).map(|constant| constant.value)
    }

    fn names(&self) -> Vec<&'static str> {
        let mut names: Vec<_> = self.by_name.keys().copied().collect();
        names.sort_unstable();
        names.extend(CONSTANTS.map(|constant| constant.name));
        names
    }
}
