//! The text being written. Whatever the layout asks for, no word is put behind a `//`.

use super::token_tree::{Comment, Item, TokenTree, Word};

pub const WIDTH: usize = 110;
pub const STEP: usize = 4;

#[derive(Default)]
pub struct Page {
    text: String,
    /// The characters in this line, without its comments.
    column: usize,
    /// The indent of this line.
    pub indent: usize,
    has_words: bool,
    wants_space: bool,
    /// Whether a blank line in the source is kept here.
    allows_blank: bool,
    /// Comments that wait for the end of the line.
    trailing: Vec<String>,
}

impl Page {
    pub fn finish(mut self) -> String {
        self.new_line(0);
        self.text
    }

    pub fn fits(&self, width: Option<usize>, after: usize) -> bool {
        width.is_some_and(|width| self.column + usize::from(self.wants_space) + width + after <= WIDTH)
    }

    /// Whether more may go on this line.
    pub fn is_open(&self) -> bool {
        self.trailing.is_empty()
    }

    /// Whether the line starts with a closing bracket.
    pub fn is_after_bracket(&self) -> bool {
        self.text[self.text.rfind('\n').map_or(0, |at| at + 1)..].trim_start().starts_with([')', ']', '}'])
    }

    pub fn space(&mut self) {
        self.wants_space = self.has_words;
    }

    /// Starts a line that may follow a blank one.
    pub fn new_line(&mut self, indent: usize) {
        let mut is_behind_comment = false;
        for comment in std::mem::take(&mut self.trailing) {
            self.text += &if is_behind_comment { format!("\n{:indent$}", "") } else { " ".into() };
            self.text += &comment;
            is_behind_comment |= comment.starts_with("//");
        }
        if std::mem::take(&mut self.has_words) {
            self.text.push('\n');
        }
        (self.column, self.indent, self.wants_space) = (indent, indent, false);
        self.allows_blank = !self.text.is_empty();
    }

    pub fn next_line(&mut self, indent: usize) {
        self.new_line(indent);
        self.allows_blank = false;
    }

    fn put(&mut self, text: &str, follows_blank: bool) {
        if !std::mem::replace(&mut self.has_words, true) {
            self.text.extend((follows_blank && self.allows_blank).then_some('\n'));
            self.text.extend(std::iter::repeat_n(' ', self.indent));
        } else if std::mem::take(&mut self.wants_space) {
            self.text.push(' ');
            self.column += 1;
        }
        self.text += text;
    }

    pub fn own_lines(&mut self, comments: &[Comment], indent: usize) {
        for comment in comments {
            if self.has_words {
                self.new_line(indent);
            }
            self.put(comment.text, comment.follows_blank);
            self.new_line(indent);
        }
    }

    fn start(&mut self, word: &Word) {
        if !self.trailing.is_empty() || self.has_words && !word.above.is_empty() {
            self.next_line(self.indent + STEP);
        }
        self.own_lines(&word.above, self.indent);
        self.comments_before(word, word.follows_blank);
    }

    fn comments_before(&mut self, word: &Word, follows_blank: bool) {
        self.put("", follows_blank);
        for comment in &word.before {
            let gap =
                if self.text.is_empty() || self.text.ends_with([' ', '\n', '(', '[']) { "" } else { " " };
            self.text += &format!("{gap}{comment} ");
        }
    }

    fn end(&mut self, word: &Word) {
        word.after.iter().for_each(|comment| self.text += &format!(" {comment}"));
        self.trailing.extend(word.trailing.iter().map(|comment| comment.to_string()));
    }

    pub fn word(&mut self, word: &Word) {
        self.start(word);
        self.mark(word.token.text);
        self.end(word);
    }

    fn mark(&mut self, text: &str) {
        self.put(text, false);
        self.column += text.chars().count();
    }

    /// A closing bracket, whose comments above have been written.
    pub fn close(&mut self, word: &Word) {
        self.comments_before(word, false);
        self.mark(word.token.text);
        self.end(word);
    }

    /// Ends an item with `mark`, which may be empty. The comments round its own mark come after.
    pub fn end_item(&mut self, item: &Item, mark: &str) {
        let Some(end) = item.end.filter(|end| end.has_comments()) else { return self.mark(mark) };
        let mut comments: Vec<&str> = end.above.iter().map(|comment| comment.text).collect();
        if comments.is_empty() && self.is_open() {
            end.after.iter().for_each(|comment| self.text += &format!(" {comment}"));
        } else {
            comments.extend(&end.after);
        }
        self.mark(mark);
        self.trailing.extend(comments.iter().chain(&end.trailing).map(|comment| comment.to_string()));
    }

    pub fn verbatim(&mut self, words: &[Word], text: &str) {
        self.start(&words[0]);
        self.mark(text);
        self.end(&words[words.len() - 1]);
    }

    /// Writes token trees on one line.
    pub fn flat(&mut self, trees: &[TokenTree]) {
        for (at, tree) in trees.iter().enumerate() {
            if at > 0 && tree.is_spaced {
                self.space();
            }
            self.word(tree.word);
            if let Some(group) = &tree.group {
                self.wants_space = group.has_braces();
                self.side_by_side(&group.items, "");
                self.wants_space = group.has_braces();
                self.close(group.close);
            }
        }
    }

    pub fn side_by_side(&mut self, items: &[Item], last_mark: &str) {
        for (at, item) in items.iter().enumerate() {
            self.flat(&item.trees);
            let is_last = at + 1 == items.len();
            self.end_item(item, if is_last { last_mark } else { "," });
            self.wants_space = !is_last;
        }
    }
}
