//! Diagnostics as text: annotated source for people, one line each for tools.

use ariadne::{Color, Config, IndexType, Report, ReportKind};

use super::{Diagnostic, Label, Severity, SourceId, Sources, Span};

/// Calls shown at each end of a long chain.
const TRACE_ENDS: usize = 4;
/// A line longer than this is generated data; quoting it would bury the message.
const LONGEST_QUOTED_LINE: usize = 400;

/// `file:line:column: error: text`, with any hints on the same line.
pub fn short(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let place = diagnostic.span.map_or_else(|| "cagd".into(), |span| sources.location(span));
    let mut line = format!("{place}: {}: {}", diagnostic.severity.word(), diagnostic.message);
    for hint in &diagnostic.hints {
        line += &format!("; {hint}");
    }
    if let Some(outermost) = diagnostic.trace.last() {
        line += &format!(" (called from {})", sources.location(outermost.span));
    }
    line.replace(char::is_control, " ") + "\n"
}

/// The message with the source it concerns, its notes and its call chain.
pub fn human(diagnostic: &Diagnostic, sources: &Sources, color: bool) -> String {
    let mut text = diagnostic
        .span
        .filter(|span| quotable(*span, sources))
        .and_then(|span| annotated(diagnostic, span, sources, color))
        .unwrap_or_else(|| plain(diagnostic, sources));
    for line in call_chain(&diagnostic.trace, sources) {
        text += &format!("    {line}\n");
    }
    text
}

fn quotable(span: Span, sources: &Sources) -> bool {
    let text = &sources.get(span.source).text;
    let from = text[..span.start as usize].rfind(['\n', '\r']).map_or(0, |at| at + 1);
    let to = text[span.end as usize..].find(['\n', '\r']).map_or(text.len(), |at| at + span.end as usize);
    !text.is_empty() && text[from..to].split(['\n', '\r']).all(|line| line.len() <= LONGEST_QUOTED_LINE)
}

fn plain(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let mut text = format!("{}: {}\n", diagnostic.severity.word(), diagnostic.message);
    if let Some(span) = diagnostic.span {
        text += &format!("    at {}\n", sources.location(span));
    }
    for hint in &diagnostic.hints {
        text += &format!("    Help: {hint}\n");
    }
    for note in &diagnostic.notes {
        text += &format!("    Note: {note}\n");
    }
    text
}

fn annotated(diagnostic: &Diagnostic, span: Span, sources: &Sources, color: bool) -> Option<String> {
    let tint = match diagnostic.severity {
        Severity::Error => Color::Red,
        Severity::Warning => Color::Yellow,
    };
    let locate = |span: Span| (span.source, span.range());
    let config = Config::new().with_color(color).with_index_type(IndexType::Byte);
    // ariadne colours a custom kind whatever the configuration says, so the heading is made here.
    let word = diagnostic.severity.word();
    let heading =
        if color { ariadne::Fmt::fg(format!("{word}:"), tint).to_string() } else { format!("{word}:") };
    let primary = ariadne::Label::new(locate(span))
        .with_color(tint)
        .with_message(diagnostic.label.as_deref().unwrap_or("here"));
    let mut report = Report::build(ReportKind::Error, locate(span)).with_config(config);
    let related: Vec<&Label> = diagnostic.related.iter().filter(|l| quotable(l.span, sources)).collect();
    let mut labels = vec![(span, primary)];
    for label in &related {
        let shown = ariadne::Label::new(locate(label.span)).with_color(Color::Blue).with_message(&label.text);
        labels.push((label.span, shown));
    }
    labels.sort_by_key(|(at, _)| (at.source != span.source, *at));
    report.add_labels(labels.into_iter().map(|(_, label)| label));
    report.with_helps(&diagnostic.hints);
    report.with_notes(&diagnostic.notes);

    let mut bytes = Vec::new();
    report.finish().write(Quoted(sources), &mut bytes).ok()?;
    let body = String::from_utf8(bytes).ok()?;
    let lines: String = body.lines().skip(1).map(|line| format!("{}\n", line.trim_end())).collect();
    Some(format!("{heading} {}\n{lines}", diagnostic.message))
}

struct Quoted<'a>(&'a Sources);

impl ariadne::Cache<SourceId> for Quoted<'_> {
    type Storage = String;

    fn fetch(&mut self, id: &SourceId) -> Result<&ariadne::Source, impl std::fmt::Debug> {
        let source = self.0.get(*id);
        Ok::<_, std::convert::Infallible>(source.quoted.get_or_init(|| printable(&source.text).into()))
    }

    fn display<'a>(&self, id: &'a SourceId) -> Option<impl std::fmt::Display + 'a> {
        Some(self.0.get(*id).name.clone())
    }
}

/// Blanks what a terminal would obey or ariadne would count as a line end, keeping every offset.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' | '\r' | '\t' => shown.push(c),
            '\u{2028}' | '\u{2029}' => shown.push('\u{fffd}'),
            c if c.is_control() => shown.push(if c.is_ascii() { '?' } else { '¿' }),
            c => shown.push(c),
        }
    }
    shown
}

fn call_chain(trace: &[Label], sources: &Sources) -> Vec<String> {
    let runs: Vec<&[Label]> = trace.chunk_by(|a, b| a == b).collect();
    let describe = |run: &&[Label]| {
        let times = if run.len() > 1 { format!(" ({} times)", run.len()) } else { String::new() };
        format!("in {}, called at {}{times}", run[0].text, sources.location(run[0].span))
    };
    if runs.len() <= 2 * TRACE_ENDS + 1 {
        return runs.iter().map(describe).collect();
    }
    let (head, rest) = runs.split_at(TRACE_ENDS);
    let (middle, tail) = rest.split_at(rest.len() - TRACE_ENDS);
    let skipped = format!("... {} more calls", middle.iter().map(|run| run.len()).sum::<usize>());
    head.iter().map(describe).chain([skipped]).chain(tail.iter().map(describe)).collect()
}
