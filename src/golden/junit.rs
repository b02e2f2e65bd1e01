//! Test results as JUnit XML, which CI services show.

use std::fmt::Write;

use super::{Case, Verdict};
use crate::formats::xml_text;

/// One suite, with a case for each part.
pub fn junit(cases: &[Case]) -> Vec<u8> {
    let failures = cases.iter().filter(|case| case.verdict == Verdict::Failed).count();
    let counts = format!("tests=\"{}\" failures=\"{failures}\" errors=\"0\"", cases.len());
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n<testsuite name=\"cagd\" {counts}>\n"
    );
    for Case { file, part, verdict, details } in cases {
        let file = xml_text(&file.to_string_lossy());
        let name = part.as_deref().map_or(file.clone(), xml_text);
        _ = write!(text, "<testcase classname=\"{file}\" name=\"{name}\" file=\"{file}\">");
        if *verdict == Verdict::Failed {
            let [first, all] =
                [details.first().map_or("", String::as_str), &details.join("\n")].map(xml_text);
            _ = write!(text, "<failure message=\"{first}\">{all}</failure>");
        }
        text += "</testcase>\n";
    }
    (text + "</testsuite>\n</testsuites>\n").into_bytes()
}
