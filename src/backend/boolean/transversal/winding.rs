//! The winding number of the other solids at each vertex of one, by union-find with a difference along each link.

pub struct Windings {
    /// For each vertex, another of its shell, and how much higher the number is here than there.
    links: Vec<(u32, i32)>,
}

impl Windings {
    pub fn new(vertices: usize) -> Windings {
        Windings { links: (0..vertices as u32).map(|vertex| (vertex, 0)).collect() }
    }

    /// The first vertex of the shell, and the difference from it.
    #[inline]
    fn find(&mut self, mut vertex: u32) -> (u32, i32) {
        let mut total = 0;
        while self.links[vertex as usize].0 != vertex {
            let (parent, gain) = self.links[vertex as usize];
            let (grandparent, more) = self.links[parent as usize];
            self.links[vertex as usize] = (grandparent, gain + more);
            (vertex, total) = (grandparent, total + gain + more);
        }
        (vertex, total)
    }

    /// Notes what the number gains along an edge. Nothing if that contradicts what is known.
    #[inline]
    pub fn join(&mut self, [from, to]: [u32; 2], gain: i32) -> Option<()> {
        let ((first, before), (second, after)) = (self.find(from), self.find(to));
        let between = before + gain - after;
        if first < second {
            self.links[second as usize] = (first, between);
        } else if second < first {
            self.links[first as usize] = (second, -between);
        } else if between != 0 {
            return None;
        }
        Some(())
    }

    /// `measure` is asked for one vertex of each shell.
    pub fn at_vertices(self, measure: impl Fn(u32) -> Option<i32>) -> Option<Vec<i32>> {
        let mut windings: Vec<i32> = Vec::with_capacity(self.links.len());
        for ((parent, gain), vertex) in self.links.into_iter().zip(0..) {
            windings.push(if parent == vertex { measure(vertex)? } else { windings[parent as usize] + gain });
        }
        Some(windings)
    }
}
