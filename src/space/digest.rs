//! Fingerprints of structure, by the XXH3 hash. At 128 bits, equal digests are taken to mean equal things.

use smallvec::SmallVec;

/// What has been taken in is replaced by its hash once it is this many bytes, so that a large mesh is not copied.
const LONGEST: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Digest(u128);

impl std::fmt::Display for Digest {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

pub struct Digester(SmallVec<[u8; 128]>);

impl Digester {
    /// `kind` keeps different things with the same numbers apart.
    pub fn new(kind: &str) -> Digester {
        Digester(SmallVec::new()).text(kind)
    }

    pub fn text(mut self, text: &str) -> Self {
        self.0.extend_from_slice(&(text.len() as u64).to_le_bytes());
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    pub fn numbers<'a>(self, numbers: impl IntoIterator<Item = &'a f64>) -> Self {
        self.run(numbers.into_iter().map(|number| (number + 0.0).to_le_bytes()))
    }

    /// The same, but the two zeros differ.
    pub fn bits<'a>(self, numbers: impl IntoIterator<Item = &'a f64>) -> Self {
        self.run(numbers.into_iter().map(|number| number.to_le_bytes()))
    }

    pub fn bytes(self, bytes: &[u8]) -> Self {
        self.digests([Digest(xxhash_rust::xxh3::xxh3_128(bytes))])
    }

    pub fn indices(self, indices: impl IntoIterator<Item = u32>) -> Self {
        self.run(indices.into_iter().map(u32::to_le_bytes))
    }

    pub fn digests(self, digests: impl IntoIterator<Item = Digest>) -> Self {
        self.run(digests.into_iter().map(|digest| digest.0.to_le_bytes()))
    }

    fn run<const N: usize>(mut self, items: impl Iterator<Item = [u8; N]>) -> Self {
        items.for_each(|bytes| {
            self.0.extend_from_slice(&bytes);
            if self.0.len() >= LONGEST {
                let hash = xxhash_rust::xxh3::xxh3_128(&self.0);
                self.0.clear();
                self.0.extend_from_slice(&hash.to_le_bytes());
            }
        });
        let end = self.0.len() as u64;
        self.0.extend_from_slice(&end.to_le_bytes());
        self
    }

    pub fn finish(self) -> Digest {
        Digest(xxhash_rust::xxh3::xxh3_128(&self.0))
    }
}
