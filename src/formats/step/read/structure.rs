//! The product structure: which representations give each product its shape, and where it is placed in others.
//!
//! A node is a product definition, or a representation that belongs to none.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::entity::{Entity, Field};
use super::super::exchange::Exchange;
use super::units::Units;
use crate::formats::Parsed;
use crate::space::Affine;

const RELATIONSHIP: &str = "REPRESENTATION_RELATIONSHIP";
const WITH_TRANSFORMATION: &str = "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION";

pub struct Representation {
    pub items: Vec<u32>,
    pub units: Units,
}

/// One node as it is placed in another.
pub struct Usage {
    /// The entity that says so.
    pub source: u32,
    pub name: String,
    pub child: u32,
    pub placement: Affine,
}

#[derive(Default)]
pub struct Node {
    pub name: String,
    pub representations: Vec<u32>,
    /// Those of its shape aspects, which mostly repeat its faces.
    pub aspects: Vec<u32>,
    pub usages: Vec<Usage>,
}

pub struct Structure<'a> {
    file: &'a Exchange,
    pub nodes: BTreeMap<u32, Node>,
    /// The first node that each representation belongs to.
    owners: FxHashMap<u32, u32>,
    /// The representations that a plain relationship joins each to.
    joined: FxHashMap<u32, Vec<u32>>,
    pub representations: FxHashMap<u32, Representation>,
}

fn is_product(entity: &Entity) -> bool {
    matches!(entity.kind(), "PRODUCT_DEFINITION" | "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS")
}

fn product_name(definition: &Entity) -> Parsed<String> {
    let product = definition.field(2).entity()?.field(2).entity()?;
    Ok([1, 0]
        .map(|index| product.field(index).text())
        .into_iter()
        .find(|name| !name.trim().is_empty())
        .unwrap_or_default())
}

impl<'a> Structure<'a> {
    pub fn new(file: &'a Exchange) -> Parsed<Structure<'a>> {
        let (owners, joined, representations) = Default::default();
        let mut structure = Structure { file, nodes: BTreeMap::new(), owners, joined, representations };
        let mut occurrences: FxHashMap<u32, Entity> = FxHashMap::default();
        for placing in file.all_of(&["CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"]) {
            let placing = placing?;
            occurrences.insert(placing.field(0).target()?, placing.field(1).entity()?.field(2).entity()?);
        }
        let mut placings = Vec::new();
        for relationship in file.all_of(&["SHAPE_REPRESENTATION_RELATIONSHIP", WITH_TRANSFORMATION]) {
            let relationship = relationship?;
            let [first, second] = [2, 3].map(|index| relationship.field_of(RELATIONSHIP, 0, index).target());
            let ends @ [first, second] = [first?, second?];
            if relationship.is(WITH_TRANSFORMATION) || occurrences.contains_key(&relationship.id) {
                placings.push((relationship, ends));
            } else {
                structure.joined.entry(first).or_default().push(second);
                structure.joined.entry(second).or_default().push(first);
            }
        }
        structure.add_products()?;
        for (relationship, ends) in placings {
            structure.add_usage(&relationship, ends, occurrences.get(&relationship.id))?;
        }
        Ok(structure)
    }

    fn add_products(&mut self) -> Parsed<()> {
        let file = self.file;
        for link in file.all_of(&["SHAPE_DEFINITION_REPRESENTATION"]) {
            let link = link?;
            let (property, representation) = (link.field(0).entity()?, link.field(1).target()?);
            let Ok(_) = property.field(2).id() else { continue };
            let mut definition = property.field(2).entity()?;
            let is_aspect = definition.kind() == "SHAPE_ASPECT";
            if is_aspect {
                definition = definition.field(2).entity()?.field(2).entity()?;
            }
            if is_product(&definition) && (is_aspect || property.kind() == "PRODUCT_DEFINITION_SHAPE") {
                let node = self.nodes.entry(definition.id).or_default();
                node.name = product_name(&definition)?;
                if is_aspect {
                    node.aspects.push(representation);
                } else {
                    node.representations.push(representation);
                    self.owners.entry(representation).or_insert(definition.id);
                }
            }
        }
        let defining: FxHashSet<u32> = self.owners.keys().copied().collect();
        self.nodes
            .keys()
            .copied()
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|node| self.gather(node, &defining))
    }

    /// Gives a node the representations that are joined to its own, but for those that are `foreign`.
    fn gather(&mut self, node: u32, foreign: &FxHashSet<u32>) -> Parsed<()> {
        let Node { representations, aspects, .. } = self.nodes.entry(node).or_default();
        let mut seen: FxHashSet<u32> = FxHashSet::default();
        for all in [representations, aspects] {
            all.retain(|id| seen.insert(*id));
            let mut next = 0;
            while let Some(id) = all.get(next).copied() {
                all.extend(
                    self.joined
                        .get(&id)
                        .into_iter()
                        .flatten()
                        .filter(|other| !foreign.contains(other) && seen.insert(**other)),
                );
                self.owners.entry(id).or_insert(node);
                if !self.representations.contains_key(&id) {
                    let entity = self.file.known(id)?;
                    let [items, context] = [1, 2].map(|index| entity.field_of("REPRESENTATION", 0, index));
                    let items = crate::space::distinct(if items.is_set() {
                        items.list(Field::target)?
                    } else {
                        Vec::new()
                    });
                    let units = if context.is_set() { Units::of(&context.entity()?)? } else { Units::PLAIN };
                    self.representations.insert(id, Representation { items, units });
                }
                next += 1;
            }
        }
        Ok(())
    }

    /// One is made if there is none.
    pub fn node_of(&mut self, representation: u32) -> Parsed<u32> {
        if !self.owners.contains_key(&representation) {
            let name = self.file.known(representation)?.field_of("REPRESENTATION", 0, 0).text();
            self.nodes.insert(
                representation,
                Node { name, representations: vec![representation], ..Node::default() },
            );
            self.gather(representation, &FxHashSet::default())?;
        }
        Ok(self.owners[&representation])
    }

    /// The first representation is meant to be placed in the second, but some programs swap them, or only their
    /// placements.
    fn add_usage(
        &mut self,
        relationship: &Entity,
        ends: [u32; 2],
        occurrence: Option<&Entity>,
    ) -> Parsed<()> {
        let mut nodes = [self.node_of(ends[0])?, self.node_of(ends[1])?];
        let [first, second] = ends.map(|end| &self.representations[&end]);
        let mut placement = Affine::IDENTITY;
        if relationship.is(WITH_TRANSFORMATION) {
            let transformation = relationship.field_of(WITH_TRANSFORMATION, 4, 0).entity()?;
            placement = if transformation.kind() == "ITEM_DEFINED_TRANSFORMATION" {
                let mut items = [transformation.field(2).entity()?, transformation.field(3).entity()?];
                let holds =
                    |whole: &Representation, item: usize| whole.items.binary_search(&items[item].id).is_ok();
                if holds(first, 1) && holds(second, 0) && !holds(first, 0) && !holds(second, 1) {
                    items.swap(0, 1);
                }
                second
                    .units
                    .transform(&items[1])?
                    .after(&first.units.transform(&items[0])?.inverse().unwrap_or(placement))
            } else {
                second.units.transform(&transformation)?
            };
        }
        let mut name = String::new();
        if let Some(occurrence) = occurrence {
            let (parent, child) = (occurrence.field(3).target()?, occurrence.field(4).target()?);
            let has = |node: u32, end: usize| {
                self.nodes.get(&node).is_some_and(|node| node.representations.contains(&ends[end]))
            };
            if has(parent, 0) && has(child, 1) && !has(child, 0) {
                (nodes, placement) = ([child, parent], placement.inverse().unwrap_or(placement));
            } else if has(child, 0) && has(parent, 1) {
                nodes = [child, parent];
            }
            name = occurrence.field(1).text();
        }
        self.nodes.entry(nodes[1]).or_default().usages.push(Usage {
            source: relationship.id,
            name,
            child: nodes[0],
            placement,
        });
        Ok(())
    }

    /// What a mapped item places, in a representation with these units.
    pub fn mapped(&mut self, item: &Entity, units: Units) -> Parsed<Usage> {
        let map = item.field(1).entity()?;
        let representation = map.field(1).target()?;
        let child = self.node_of(representation)?;
        let origin = self.representations[&representation].units.transform(&map.field(0).entity()?)?;
        let placement = units.transform(&item.field(2).entity()?)?.after(&origin.inverse().unwrap_or(origin));
        Ok(Usage { source: item.id, name: item.field(0).text(), child, placement })
    }
}
