//! "Did you mean".

/// The candidate that `name` is most likely a slip for, if any is near enough. Ties go to the first.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    if length > 64 {
        return None;
    }
    let lower = name.to_lowercase();
    let allowed = if length < 3 { 0 } else { (length + 1) / 3 };
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name && candidate.len() < 256)
        .filter_map(|candidate| {
            let other = candidate.to_lowercase();
            let distance = strsim::osa_distance(&lower, &other);
            let abbreviates = other.starts_with(&lower);
            (distance <= allowed || (abbreviates && length >= 3)).then_some((distance, candidate))
        })
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::closest;

    #[test]
    fn finds_slips_and_ignores_strangers() {
        let names = ["sphere", "shell", "height", "x"];
        assert_eq!(closest("spere", names), Some("sphere"));
        assert_eq!(closest("heigth", names), Some("height"));
        assert_eq!(closest("X", names), Some("x"));
        assert_eq!(closest("y", names), None);
        assert_eq!(closest("banana", names), None);
    }
}
