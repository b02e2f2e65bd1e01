//! One of several equal shares of some work, for job arrays and CI matrices.

#[derive(Clone, Copy)]
pub struct Shard {
    /// From 0.
    index: usize,
    count: usize,
}

impl Shard {
    pub const WHOLE: Shard = Shard { index: 0, count: 1 };

    pub fn parse(text: &str) -> Result<Shard, &'static str> {
        let numbers =
            |(number, count): (&str, &str)| number.trim().parse().ok().zip(count.trim().parse().ok());
        match text.split_once('/').and_then(numbers) {
            Some((number, count)) if (1..=count).contains(&number) => Ok(Shard { index: number - 1, count }),
            _ => Err("write it as K/N, with K from 1 to N"),
        }
    }

    /// Items are dealt out in turn, so that similar ones are spread evenly.
    pub fn of<T>(self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        items.into_iter().skip(self.index).step_by(self.count)
    }
}
