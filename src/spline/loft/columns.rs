//! The places on several sections that a loft joins.

use crate::space::epsilon;

/// Each column has a share of the length of every section, and no share falls from one column to the next. Between
/// two, the sections go in proportion. On closed sections the first column follows the last, with each share 1 more.
pub struct Columns {
    pub shares: Vec<Vec<f64>>,
    pub is_closed: bool,
}

impl Columns {
    /// With one more section. `pairs` matches the last section to that.
    pub fn extended(&self, pairs: &Columns) -> Columns {
        let last = self.shares[0].len() - 1;
        let from = self.shares[0][last];
        let (ours, theirs) = (self.unrolled(last, from), pairs.unrolled(0, from));
        let mut events: Vec<f64> =
            ours.iter().map(|column| column[last]).chain(theirs.iter().map(|pair| pair[0])).collect();
        events.retain(|share| !self.is_closed || (from..from + 1.0).contains(&(share + epsilon::COINCIDENT)));
        events.sort_by(f64::total_cmp);
        events.dedup_by(|next, kept| *next - *kept <= epsilon::COINCIDENT);
        let mut shares = Vec::new();
        for event in events {
            let (columns, pairs) = (at_share(&ours, last, event), at_share(&theirs, 0, event));
            for index in 0..columns.len().max(pairs.len()) {
                shares.push(
                    [&columns[index.min(columns.len() - 1)][..], &pairs[index.min(pairs.len() - 1)][1..]]
                        .concat(),
                );
            }
        }
        Columns { shares, is_closed: self.is_closed }
    }

    /// The columns, repeated so that those of one section reach well to both sides of the turn that starts at `from`.
    fn unrolled(&self, section: usize, from: f64) -> Vec<Vec<f64>> {
        if !self.is_closed {
            return self.shares.clone();
        }
        let first = (from - self.shares[0][section]).floor() - 1.0;
        let turn = |turn: f64| {
            self.shares.iter().map(move |column| column.iter().map(|share| share + first + turn).collect())
        };
        [0.0, 1.0, 2.0, 3.0].into_iter().flat_map(turn).collect()
    }

    /// The share at which a section is to start.
    pub fn start(&self, section: usize) -> f64 {
        self.shares[0][section].rem_euclid(1.0)
    }

    /// A section's shares from that start, from 0 to 1.
    pub fn stops(&self, section: usize) -> Vec<f64> {
        let stops = self.shares.iter().map(|column| (column[section] - self.shares[0][section]).min(1.0));
        stops.chain(self.is_closed.then_some(1.0)).collect()
    }

    pub fn mean_stops(&self) -> Vec<f64> {
        let all: Vec<Vec<f64>> = (0..self.shares[0].len()).map(|section| self.stops(section)).collect();
        (0..all[0].len())
            .map(|stop| all.iter().map(|stops| stops[stop]).sum::<f64>() / all.len() as f64)
            .collect()
    }
}

/// The columns in which a section has this share, or else one that is interpolated.
fn at_share(columns: &[Vec<f64>], section: usize, share: f64) -> Vec<Vec<f64>> {
    let first = columns.partition_point(|column| column[section] < share - epsilon::COINCIDENT);
    let end = columns.partition_point(|column| column[section] <= share + epsilon::COINCIDENT);
    if first < end {
        return columns[first..end].to_vec();
    }
    let (before, after) = (&columns[first - 1], &columns[first]);
    let along = (share - before[section]) / (after[section] - before[section]);
    vec![before.iter().zip(after).map(|(from, to)| from + (to - from) * along).collect()]
}
