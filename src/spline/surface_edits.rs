//! Knot insertion, degree elevation and splitting of tensor-product surfaces: each is the curve's edit, made to every
//! line of the control net.

use super::{Impossible, Net, NurbsCurve, NurbsSurface};

impl NurbsSurface {
    /// The lines of the control net that run along a parameter, as curves.
    fn lines(&self, along: usize) -> Vec<NurbsCurve> {
        let lines = if along == 0 { self.net().transposed().rows() } else { self.net().rows() };
        lines.into_iter().map(|line| NurbsCurve::new(self.knots()[along].clone(), line)).collect()
    }

    fn with_lines(&self, along: usize, lines: &[NurbsCurve]) -> NurbsSurface {
        let net = Net::from_fn([lines.len(), lines[0].points.len()], |line, at| lines[line].points[at]);
        let mut knots = self.knots().clone();
        knots[along] = lines[0].knots.clone();
        NurbsSurface::new(knots, if along == 0 { net.transposed() } else { net })
    }

    pub fn with_knot(&self, along: usize, t: f64, times: usize) -> Result<NurbsSurface, Impossible> {
        let lines: Result<Vec<_>, _> =
            self.lines(along).iter().map(|line| line.with_knot(t, times)).collect();
        Ok(self.with_lines(along, &lines?))
    }

    pub fn elevated(&self, along: usize, degree: usize) -> NurbsSurface {
        self.with_lines(
            along,
            &self.lines(along).iter().map(|line| line.elevated(degree)).collect::<Vec<_>>(),
        )
    }

    /// The patches between ascending values of one parameter.
    pub fn parts(&self, along: usize, cuts: &[f64]) -> Vec<NurbsSurface> {
        self.parts_by(along, cuts, NurbsCurve::part)
    }

    /// One patch of a surface that is closed in that parameter, which goes on round and round.
    pub fn periodic_part(&self, along: usize, range: [f64; 2]) -> NurbsSurface {
        self.parts_by(along, &range, NurbsCurve::periodic_part).remove(0)
    }

    fn parts_by(
        &self,
        along: usize,
        cuts: &[f64],
        part_of: fn(&NurbsCurve, [f64; 2]) -> NurbsCurve,
    ) -> Vec<NurbsSurface> {
        let lines = self.lines(along);
        let part = |range: &[f64]| {
            let parts: Vec<NurbsCurve> =
                lines.iter().map(|line| part_of(line, [range[0], range[1]])).collect();
            self.with_lines(along, &parts)
        };
        cuts.windows(2).map(part).collect()
    }

    /// One Bézier patch for each pair of spans, over those spans. v runs fastest.
    pub fn spans(&self) -> Vec<NurbsSurface> {
        let [us, vs] =
            self.knots().each_ref().map(|knots| knots.breaks().map(|(knot, _)| knot).collect::<Vec<_>>());
        self.parts(0, &us).iter().flat_map(|strip| strip.parts(1, &vs)).collect()
    }

    pub fn over_unit_square(&self) -> NurbsSurface {
        NurbsSurface::new(self.knots().each_ref().map(|knots| knots.mapped([0.0, 1.0])), self.net().clone())
    }
}
