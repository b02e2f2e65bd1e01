//! Writes an assembly as STEP AP214, in millimetres. It has no date, so the same scene gives the same bytes.
//!
//! Each part and group is a product. A body that is placed more than once is one product, which they use.

mod data;
mod geometry;
mod shells;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::strings::encode;
use crate::backend::{Assembly, Content, Instance, Operand, Recovered, recover};
use crate::diagnostic::Result;
use crate::mesh::{Closure, Material};
use crate::scene::Part;
use crate::space::{Affine, epsilon};
use crate::spline::Curve;
use data::{Data, Id, List, Real};

/// The least uncertainty that a file states, in millimetres.
const LEAST_GAP: f64 = 1e-7;

/// A body after the part of its placement that is no rigid move.
type FormKey = (usize, [u64; 9]);
type PaintKey = Option<([u8; 4], u32, u32)>;

#[derive(Clone, Copy)]
struct Product {
    definition: Id,
    representation: Id,
    origin: Id,
}

struct Writer<'a> {
    data: Data,
    assembly: &'a Assembly,
    forms: FxHashMap<FormKey, Recovered>,
    uses: FxHashMap<(FormKey, PaintKey), usize>,
    shared: FxHashMap<(FormKey, PaintKey), Product>,
    styles: FxHashMap<[u8; 4], Id>,
    /// The contexts of products and of their definitions.
    contexts: [Id; 2],
    units: [Id; 3],
    products: usize,
}

/// The move that changes a body's form, and the rigid one that follows.
fn factors(Operand { placement, .. }: &Operand) -> (Affine, Affine) {
    let is_rigid = !placement.mirrors()
        && placement.uniform_scale().is_some_and(|scale| (scale - 1.0).abs() <= 100.0 * epsilon::ROUNDING);
    if is_rigid {
        (Affine::IDENTITY, *placement)
    } else {
        (Affine::linear(placement.linear), Affine::translation(placement.shift))
    }
}

fn keys(leaf: &Operand) -> (FormKey, PaintKey) {
    let linear = factors(leaf).0.linear;
    (
        (leaf.job, std::array::from_fn(|index| (linear[index] + 0.0).to_bits())),
        leaf.material.map(Material::key),
    )
}

pub fn write(assembly: &Assembly) -> Result<Vec<u8>> {
    let mut uses = FxHashMap::default();
    let mut firsts: Vec<(&Operand, &Instance)> = Vec::new();
    let mut seen = rustc_hash::FxHashSet::default();
    for (leaf, root) in
        assembly.roots.iter().flat_map(|root| root.all_leaves().into_iter().map(move |leaf| (leaf, root)))
    {
        *uses.entry(keys(leaf)).or_default() += 1;
        if !assembly.bodies[leaf.job].mesh.is_empty() && seen.insert(keys(leaf).0) {
            firsts.push((leaf, root));
        }
    }
    let recovered: Vec<Result<Recovered>> =
        firsts.par_iter().map(|(leaf, _)| recover(&assembly.bodies[leaf.job], &factors(leaf).0)).collect();
    let mut forms = FxHashMap::default();
    for ((leaf, root), recovered) in firsts.into_iter().zip(recovered) {
        let (recovered, subject) = (recovered?, format!("the part `{}`", root.name.as_deref().unwrap_or("")));
        recovered
            .faceting
            .warnings(&subject, &factors(leaf).1)
            .into_iter()
            .for_each(|warning| assembly.warn(warning));
        forms.insert(keys(leaf).0, recovered);
    }
    let mut data = Data::default();
    let application = data.add("APPLICATION_CONTEXT('core data for automotive mechanical design processes')");
    data.add(format_args!(
        "APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,{application})"
    ));
    let contexts = [("", "''", "mechanical"), ("DEFINITION_", "'part definition'", "design")].map(
        |(kind, name, role)| data.add(format_args!("PRODUCT_{kind}CONTEXT({name},{application},'{role}')")),
    );
    let units = [
        "(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))",
        "(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))",
        "(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())",
    ]
    .map(|unit| data.add(unit));
    let (shared, styles) = Default::default();
    let mut writer = Writer { data, assembly, forms, uses, shared, styles, contexts, units, products: 0 };
    let name = match (&assembly.roots[..], &assembly.wires[..]) {
        ([only], []) => {
            writer.instance(only, "");
            only.name.as_deref().unwrap_or("")
        }
        ([], [only]) => {
            writer.wire(only);
            &only.name
        }
        (several, wires) => {
            writer.group("assembly", several, wires);
            "assembly"
        }
    };
    let header = format!(
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n\
         FILE_NAME({},'1970-01-01T00:00:00',(''),(''),'cagd','cagd','');\n\
         FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));\nENDSEC;\nDATA;\n",
        encode(name)
    );
    Ok([header.as_str(), &writer.data.text, "ENDSEC;\nEND-ISO-10303-21;\n"].concat().into_bytes())
}

impl Writer<'_> {
    /// Its product, and where that goes. Nothing if it is empty. Without a name of its own it is called `fallback`.
    fn instance(&mut self, instance: &Instance, fallback: &str) -> Option<(Product, Affine)> {
        let name = instance.name.as_deref().unwrap_or(fallback);
        let leaf = match &instance.content {
            Content::Group(members) => return Some((self.group(name, members, &[])?, Affine::IDENTITY)),
            Content::Body(leaf) => leaf,
        };
        let (key, (_, placement)) = (keys(leaf), factors(leaf));
        if self.uses[&key] == 1 {
            return Some((self.body(leaf, name, &placement)?, Affine::IDENTITY));
        } else if !self.shared.contains_key(&key) {
            let product = self.body(leaf, name, &Affine::IDENTITY)?;
            self.shared.insert(key, product);
        }
        Some((self.shared[&key], placement))
    }

    /// Its lines and arcs are written as such.
    fn wire(&mut self, part: &Part<Vec<Curve>>) -> Product {
        let pieces = part.shape.iter().flat_map(|curve| curve.nurbs.smooth_parts());
        let curves: Vec<Id> = pieces.map(|piece| self.data.bounded_curve(&piece)).collect();
        let set = self.data.add(format_args!("GEOMETRIC_CURVE_SET('',{})", List(curves)));
        self.product(&part.name, "GEOMETRICALLY_BOUNDED_WIREFRAME_", vec![set], LEAST_GAP).0
    }

    fn group(&mut self, name: &str, members: &[Instance], wires: &[Part<Vec<Curve>>]) -> Option<Product> {
        let mut placed = Vec::new();
        for (member, number) in members.iter().zip(1..) {
            let fallback = format!("{name} {number}");
            if let Some((child, placement)) = self.instance(member, &fallback) {
                placed.push((
                    encode(member.name.as_deref().unwrap_or(&fallback)),
                    child,
                    self.data.placement(&placement),
                ));
            }
        }
        for wire in wires {
            placed.push((encode(&wire.name), self.wire(wire), self.data.placement(&Affine::IDENTITY)));
        }
        let items = Some(placed.iter().map(|(.., placement)| *placement).collect::<Vec<_>>())
            .filter(|items| !items.is_empty())?;
        let (parent, _) = self.product(name, "", items, LEAST_GAP);
        for (name, child, placement) in placed {
            let data = &mut self.data;
            let transformation =
                data.add(format_args!("ITEM_DEFINED_TRANSFORMATION('','',{},{placement})", child.origin));
            let relationship = data.add(format_args!(
                "(REPRESENTATION_RELATIONSHIP('','',{},{})REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({transformation})\
                 SHAPE_REPRESENTATION_RELATIONSHIP())",
                child.representation, parent.representation
            ));
            let number = &relationship.to_string()[1..];
            let usage = data.add(format_args!(
                "NEXT_ASSEMBLY_USAGE_OCCURRENCE('{number}',{name},'',{},{},$)",
                parent.definition, child.definition
            ));
            let shape = data.add(format_args!("PRODUCT_DEFINITION_SHAPE('','',{usage})"));
            data.add(format_args!("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relationship},{shape})"));
        }
        Some(parent)
    }

    fn body(&mut self, leaf: &Operand, name: &str, placement: &Affine) -> Option<Product> {
        let (recovered, closure) = (self.forms.get(&keys(leaf).0)?, self.assembly.bodies[leaf.job].closure);
        let (items, painted) =
            shells::write(&mut self.data, recovered, closure, name, leaf.material, placement);
        let kind = if closure == Closure::Solid { "ADVANCED_BREP_" } else { "MANIFOLD_SURFACE_" };
        let (product, context) = self.product(name, kind, items, recovered.body.gap.max(LEAST_GAP));
        let styled: Vec<Id> = painted
            .into_iter()
            .map(|(item, material)| {
                let style = self.style(material.color);
                self.data.add(format_args!("STYLED_ITEM('color',({style}),{item})"))
            })
            .collect();
        if !styled.is_empty() {
            self.data.add(format_args!(
                "MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',{},{context})",
                List(styled)
            ));
        }
        Some(product)
    }

    /// With the context of its representation, whose kind starts with `kind`.
    fn product(&mut self, name: &str, kind: &str, mut items: Vec<Id>, gap: f64) -> (Product, Id) {
        let Writer { data, contexts: [of_products, of_definitions], units, .. } = self;
        self.products += 1;
        // Products must differ in their identifiers, and names need not.
        let (name, identifier) = (encode(name), encode(&format!("{name}.{}", self.products)));
        let product = data.add(format_args!("PRODUCT({identifier},{name},'',({of_products}))"));
        data.add(format_args!("PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,({product}))"));
        let formation = data.add(format_args!("PRODUCT_DEFINITION_FORMATION('','',{product})"));
        let definition =
            data.add(format_args!("PRODUCT_DEFINITION('design','',{formation},{of_definitions})"));
        let shape = data.add(format_args!("PRODUCT_DEFINITION_SHAPE('','',{definition})"));
        let rounded =
            Real(format!("{:.0e}", 1.5 * gap).parse().ok().filter(|_| gap > LEAST_GAP).unwrap_or(gap));
        let uncertainty = data.add(format_args!(
            "UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({rounded}),{},'distance_accuracy_value','')",
            units[0]
        ));
        let context = data.add(format_args!(
            "(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({uncertainty}))\
             GLOBAL_UNIT_ASSIGNED_CONTEXT({})REPRESENTATION_CONTEXT('',''))",
            List(*units)
        ));
        let origin = data.placement(&Affine::IDENTITY);
        items.insert(0, origin);
        let representation =
            data.add(format_args!("{kind}SHAPE_REPRESENTATION({name},{},{context})", List(items)));
        data.add(format_args!("SHAPE_DEFINITION_REPRESENTATION({shape},{representation})"));
        (Product { definition, representation, origin }, context)
    }

    fn style(&mut self, color: [u8; 4]) -> Id {
        let data = &mut self.data;
        *self.styles.entry(color).or_insert_with(|| {
            let [red, green, blue, alpha] = color.map(|byte| f64::from(byte) / 255.0);
            let color = data.add(format_args!("COLOUR_RGB('',{},{},{})", Real(red), Real(green), Real(blue)));
            let fill = data.add(format_args!("FILL_AREA_STYLE_COLOUR('',{color})"));
            let fill = data.add(format_args!("FILL_AREA_STYLE('',({fill}))"));
            let mut styles = vec![data.add(format_args!("SURFACE_STYLE_FILL_AREA({fill})"))];
            if alpha < 1.0 {
                let clear = data.add(format_args!("SURFACE_STYLE_TRANSPARENT({})", Real(1.0 - alpha)));
                styles.push(data.add(format_args!(
                    "SURFACE_STYLE_RENDERING_WITH_PROPERTIES(.NORMAL_SHADING.,{color},({clear}))"
                )));
            }
            let side = data.add(format_args!("SURFACE_SIDE_STYLE('',{})", List(styles)));
            let usage = data.add(format_args!("SURFACE_STYLE_USAGE(.BOTH.,{side})"));
            data.add(format_args!("PRESENTATION_STYLE_ASSIGNMENT(({usage}))"))
        })
    }
}
