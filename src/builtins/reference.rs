//! The reference of the built-ins, made from their records.

use super::TOPICS;
use crate::check::FAMILIES;
use crate::diagnostic::listed;
use crate::eval::Builtin;

impl Builtin {
    /// Its declaration as a user reads it.
    pub fn synopsis(&self) -> String {
        self.declaration.replace("= auto", "= ?")
    }
}

/// What the names for several types stand for, as far as `text` uses them.
pub fn legend(text: &str) -> Vec<String> {
    let uses = |name: &str| text.split(|c: char| !c.is_alphanumeric()).any(|word| word == name);
    let families =
        FAMILIES.iter().copied().flatten().filter(|(name, _)| uses(name)).map(|(name, members)| {
            format!(
                "`{name}` is {}.",
                listed(&members.iter().map(|member| format!("`{member}`")).collect::<Vec<_>>(), "or")
            )
        });
    let others = [
        ("Member", "`Member` is `Solid`, `Surface` or `Group`, and they may be mixed."),
        ("T", "`T` and `U` are any types."),
    ];
    families.chain(others.iter().filter(|(name, _)| uses(name)).map(|(_, line)| line.to_string())).collect()
}

/// The page `docs/builtins.md`.
pub fn markdown() -> String {
    let mut topics = String::new();
    for (topic, records) in TOPICS {
        topics += &format!("\n## {topic}\n");
        for record in records {
            topics += &format!("\n**`{}`**\\\n{}\\\n`{}`\n", record.synopsis(), record.doc, record.example);
        }
    }
    let legend: String = legend(&topics).iter().map(|line| format!("- {line}\n")).collect();
    format!(
        "# Built-ins\n\n`cagd doc --markdown` writes this page, and `cagd doc NAME` shows one entry. `pi` is the only constant.\n\
         `x.f(a)` means `f(x, a)`. A default of `?` is chosen by the compiler. Some names stand for one of several\n\
         types, the same throughout a call:\n\n{legend}{topics}"
    )
}
