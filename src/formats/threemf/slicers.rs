//! What a slicer's project says of its objects: their names, and which of their parts are not material.
//!
//! PrusaSlicer's parts are runs of an object's triangles. Those of Bambu Studio and OrcaSlicer are its components.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::VOLUMES_PATH;
use super::package::{Package, index};
use crate::formats::Parsed;

const PARTS_PATH: &str = "Metadata/model_settings.config";

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Material,
    Negative,
    /// It only changes how the rest is printed.
    Modifier,
}

#[derive(PartialEq)]
pub enum Extent {
    Triangles(RangeInclusive<usize>),
    /// By the id of its object.
    Component(u32),
}

pub struct Part {
    pub name: String,
    pub role: Role,
    pub extent: Extent,
}

#[derive(Default)]
pub struct Settings {
    pub name: String,
    pub parts: Vec<Part>,
}

fn role(word: &str) -> Role {
    match word {
        "ModelPart" | "normal_part" => Role::Material,
        "NegativeVolume" | "negative_part" => Role::Negative,
        _ => Role::Modifier,
    }
}

/// By the ids of the objects of the main model.
pub fn settings(package: &mut Package) -> Parsed<FxHashMap<u32, Settings>> {
    let mut objects: Vec<(u32, Settings)> = Vec::new();
    let Some(path) = [PARTS_PATH, VOLUMES_PATH].into_iter().find(|path| package.has(path)) else {
        return Ok(FxHashMap::default());
    };
    package.elements(path, |element| {
        let [id, first, last, subtype, key, value] =
            element.values(["id", "firstid", "lastid", "subtype", "key", "value"])?;
        let value = value.unwrap_or_default();
        match (element.parent, element.name(), objects.last_mut()) {
            ("config", "object", _) => objects.push((index(&id, "id")?, Settings::default())),
            ("object", "metadata", Some((_, object))) if key.as_deref() == Some("name") => {
                object.name = value.into()
            }
            ("object", name @ ("part" | "volume"), Some((_, object))) => {
                let extent = match name {
                    "part" => Extent::Component(index(&id, "id")?),
                    _ => Extent::Triangles(
                        index(&first, "firstid")? as usize..=index(&last, "lastid")? as usize,
                    ),
                };
                let role = subtype.map_or(Role::Material, |word| role(&word));
                object.parts.push(Part { name: String::new(), role, extent });
            }
            ("part" | "volume", "metadata", Some((_, object))) => {
                match (key.as_deref(), object.parts.last_mut()) {
                    (Some("name"), Some(part)) => part.name = value.into(),
                    (Some("volume_type"), Some(part)) => part.role = role(&value),
                    (Some("modifier"), Some(part)) if value == "1" => part.role = Role::Modifier,
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(objects.into_iter().collect())
}
