//! Finds a unit of length in the heading of a column, such as `x (in)`, `y_cm` or `z/m`.

/// The words for each unit, its name, and its millimetres.
const UNITS: [(&[&str], &str, f64); 7] = [
    (&["µm", "μm", "um", "micron", "microns", "micrometers", "micrometres"], "micrometres", 0.001),
    (&["cm", "centimeter", "centimeters", "centimetre", "centimetres"], "centimetres", 10.0),
    (&["m", "meter", "meters", "metre", "metres"], "metres", 1000.0),
    (&["nm"], "nanometres", 1e-6),
    (&["ft", "foot", "feet"], "feet", 304.8),
    (&["mil", "mils", "thou"], "thousandths of an inch", 0.0254),
    (&["in", "inch", "inches", "zoll"], "inches", 25.4),
];

pub struct Unit {
    pub name: &'static str,
    pub millimetres: f64,
}

/// Nothing for millimetres, or if it names none.
pub fn named_in(heading: &str) -> Option<Unit> {
    let heading = heading.to_lowercase();
    let words: Vec<&str> =
        heading.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    // A unit comes last, which tells `x (in)` from `x in mm`.
    let last = words.last()?;
    let (_, name, millimetres) = UNITS.iter().find(|(known, ..)| known.contains(last))?;
    Some(Unit { name, millimetres: *millimetres })
}
