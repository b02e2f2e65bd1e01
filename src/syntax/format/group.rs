//! Breaks what is between two brackets over lines.

use super::page::{Page, STEP, WIDTH};
use super::token_tree::{Group, Item, Role, TokenTree, width};

/// Data up to this wide shares its lines.
const SHORT: usize = 32;

impl TokenTree<'_> {
    /// The one argument that may open inside these brackets while they stay on its first and last lines.
    fn hugged(&self) -> Option<usize> {
        let group = self.group.as_ref().filter(|_| self.text() == "(" && self.word.trailing.is_empty())?;
        let size = |at: &usize| width(&group.items[*at].trees).unwrap_or(usize::MAX);
        let widest = (0..group.items.len()).max_by_key(size)?;
        let (last, lead) = group.items[widest].trees.split_last()?;
        let is_bare = lead.last().is_none_or(|tree| tree.role == Role::Lead) && width(lead).is_some();
        let is_call = lead.len() == 1 && group.items.len() == 1 && last.hugged().is_some();
        (group.close.above.is_empty()
            && (is_bare && matches!(last.text(), "[" | "{") || is_call)
            && group.items.iter().all(|item| !item.is_commented())
            && (0..group.items.len()).all(|at| at == widest || size(&at) <= 2 * SHORT))
        .then_some(widest)
    }
}

fn widths(items: &[Item]) -> usize {
    items.iter().map(|item| width(&item.trees).unwrap_or(0) + 2).sum()
}

impl Page {
    /// Whether the last token tree can open on this line, with all the others before it.
    pub fn hugs(&self, trees: &[TokenTree]) -> bool {
        trees
            .split_last()
            .is_some_and(|(last, lead)| last.hugged().is_some() && self.fits(width(lead), SHORT))
    }

    /// `after` is the width of what must follow the closing bracket.
    pub fn broken(&mut self, tree: &TokenTree, after: usize) {
        let (Some(Group { items, close, .. }), Some(hugged)) = (&tree.group, tree.hugged()) else {
            return self.opened(tree, self.indent);
        };
        let (before, rest) = (&items[..hugged], &items[hugged + 1..]);
        let (last, lead) = items[hugged].trees.split_last().expect("an item has a piece");
        let is_short = width(&items[hugged].trees).is_some_and(|width| self.indent + STEP + width < WIDTH);
        if is_short && items.len() > 1 && last.text() == "["
            || !self.fits(width(lead), widths(before) + 3)
            || self.indent + widths(rest) + 2 + after > WIDTH
        {
            return self.opened(tree, self.indent);
        }
        self.word(tree.word);
        self.side_by_side(before, ",");
        if !before.is_empty() {
            self.space();
        }
        self.flat(lead);
        if last.is_spaced {
            self.space();
        }
        self.broken(last, widths(rest) + 1 + after);
        self.end_item(&items[hugged], if rest.is_empty() { "" } else { "," });
        if !rest.is_empty() {
            self.space();
        }
        self.side_by_side(rest, "");
        self.close(close);
    }

    /// Puts the contents on lines of their own.
    pub fn opened(&mut self, tree: &TokenTree, indent: usize) {
        let (Some(group), is_moved) = (&tree.group, !self.is_open() || !tree.word.above.is_empty()) else {
            return;
        };
        self.word(tree.word);
        let indent = if is_moved { self.indent } else { indent };
        let inner = indent + STEP;
        // A block that makes the items of a list shares its lines.
        if let [only] = &group.items[..]
            && let [block, clauses @ ..] = &only.trees[..]
            && block.text() == "{"
            && clauses.first().is_some_and(|first| first.role == Role::Clause && first.word.above.is_empty())
            && self.is_open()
            && !only.is_commented()
            && group.close.above.is_empty()
            && block.width.is_none_or(|width| inner + width > WIDTH)
            && block.last_word().trailing.is_empty()
            && width(clauses).is_some_and(|width| indent + width + "} ]);".len() <= WIDTH)
        {
            self.opened(block, indent);
            self.space();
            self.flat(clauses);
            self.end_item(only, "");
            return self.close(group.close);
        }
        self.next_line(inner);
        let is_list = tree.text() == "[" && tree.role == Role::Value;
        match &group.items[..] {
            [statements @ .., value] if group.is_block() => {
                for statement in statements {
                    self.statement(statement, inner);
                    self.new_line(inner);
                }
                self.phrase(&value.trees, 0);
            }
            [only] if only.trees.iter().any(|tree| tree.role == Role::Clause) => {
                self.comprehension(&only.trees, inner);
                self.end_item(only, "");
            }
            // An index or a type takes no comma, and one in plain brackets would look like a vector's.
            [only] if tree.text() == "[" || tree.role == Role::Value && !group.has_braces() => {
                self.phrase(&only.trees, 0);
                self.end_item(only, "");
            }
            [] => {}
            items if self.fits(group.inner_width(), 1) => self.side_by_side(items, ","),
            _ => self.rows(group, is_list, inner),
        }
        self.new_line(inner);
        self.own_lines(&group.close.above, inner);
        self.next_line(indent);
        self.close(group.close);
    }

    fn comprehension(&mut self, trees: &[TokenTree], indent: usize) {
        if self.fits(width(trees), 0) {
            return self.flat(trees);
        }
        let mut parts = trees.chunk_by(|_, next| next.role != Role::Clause);
        let value = parts.next().unwrap_or_default();
        self.phrase(value, 0);
        self.next_line(indent);
        if self.fits(width(&trees[value.len()..]), 0) {
            return self.flat(&trees[value.len()..]);
        }
        for clause in parts {
            self.next_line(indent);
            self.phrase(clause, 0);
        }
    }

    /// The rows that the list had stay, and data in them is never wrapped. Else short data fills the
    /// lines, and anything else takes one each.
    fn rows(&mut self, group: &Group, is_list: bool, indent: usize) {
        let size = |item: &Item| width(&item.trees).filter(|_| item.is_data());
        let is_short =
            |item: &Item| size(item).is_some_and(|size| size <= SHORT) && item.trees[0].text() != "[";
        let fills = is_list && group.items.iter().all(is_short);
        let mut was_flat = false;
        for (at, item) in group.items.iter().enumerate() {
            let is_fixed = is_list && size(item).is_some() && (group.has_rows || item.trees[0].text() == "[");
            let fits = |page: &Page| page.fits(width(&item.trees), 1);
            self.space();
            let shares = match group.has_rows {
                true => !item.starts_line() && (is_fixed || fits(self)),
                false => fills && fits(self),
            };
            if at > 0 && !(shares && was_flat && self.is_open()) {
                self.new_line(indent);
            }
            was_flat = is_fixed || fits(self) || is_list && is_short(item);
            if was_flat {
                self.flat(&item.trees)
            } else {
                self.phrase(&item.trees, 1)
            }
            self.end_item(item, ",");
        }
    }
}
