use std::path::Path;

use super::BUILTINS;
use crate::compile::{Compilation, Input, Request};
use crate::formats::{Format, encode};

/// The errors of a scene that is built if it has a part.
fn errors(text: &str) -> Vec<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/language/data");
    let mut compilation = Compilation::default();
    let scene = compilation.evaluate(
        Input::Text { name: "example", text, folder: &folder },
        &Request::default(),
        &mut |_| {},
    );
    if let Some(assembly) =
        scene.filter(|scene| !scene.parts.is_empty()).and_then(|mut scene| compilation.mesh(&mut scene))
    {
        compilation
            .report(encode(&assembly, if assembly.roots.is_empty() { Format::Svg } else { Format::Stl }));
    }
    compilation.diagnostics.iter().map(|diagnostic| diagnostic.message.clone()).collect()
}

#[test]
fn every_example_uses_its_built_in_and_holds_or_builds() {
    let mut failures = Vec::new();
    for record in &BUILTINS.all {
        let example = record.example;
        assert!(example.contains(&format!("{}(", record.name())) && record.doc.ends_with('.'), "{example}");
        let as_condition = errors(&format!("assert({example});"));
        if !as_condition.is_empty() {
            let as_part = errors(&format!("part example = {example};"));
            failures
                .extend((!as_part.is_empty()).then(|| format!("{example}: {as_condition:?} {as_part:?}")));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}
