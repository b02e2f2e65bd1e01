//! A surface argument that is one patch.

use std::sync::Arc;

use super::curve_queries::within;
use super::curves::Unfollowed;
use crate::diagnostic::{Result, number};
use crate::eval::{Call, Value};
use crate::region::Region;
use crate::scene::{Kind, Patch, Shape, Wrapping};
use crate::space::epsilon;
use crate::spline::{NurbsSurface, Placed, Surface};

pub const DOMAIN: &str = "the patch's domain";

pub struct Single {
    shape: Shape,
    pub patch: Patch,
    pub wrapping: Wrapping,
    /// After its moves.
    pub surface: Placed,
}

impl Single {
    pub fn of(call: &mut Call, name: &str) -> Result<Single> {
        let (shape, mut wrapping): (Shape, _) = (call.get(name)?, Wrapping::new(1.0));
        let Kind::Patch(patch) = wrapping.unwrap_surface(&shape).kind.clone() else {
            let error = call.fault(
                name,
                format!(
                    "`{}` needs a single patch, because a sewn surface or a mesh has no parameters",
                    call.signature.name
                ),
            );
            return Err(error.hint("use it on a patch before `sew`"));
        };
        let surface = Placed { surface: patch.surface.clone(), placement: wrapping.placement };
        Ok(Single { surface, shape, patch, wrapping })
    }

    /// The patch `s`, and the parameters `u` and `v` on it.
    pub fn located(call: &mut Call) -> Result<(Single, [f64; 2])> {
        let single = Single::of(call, "s")?;
        let [us, vs] = single.surface.domain();
        let at = [within(call, "u", us, DOMAIN)?, within(call, "v", vs, DOMAIN)?];
        if single.patch.collapsed.is_some() && at[0] + at[1] > 1.0 + epsilon::COINCIDENT {
            return Err(call.fault(
                "v",
                format!("on a triangle u + v must be at most 1, but it is {}", number(at[0] + at[1])),
            ));
        }
        Ok((single, at))
    }

    /// Before its moves. A formula is replaced by a spline.
    pub fn nurbs(&self, call: &mut Call) -> Result<NurbsSurface> {
        let allowance = epsilon::JOINED / 4.0 * self.patch.surface.bounds().size().max();
        let nurbs =
            self.patch.surface.fitted(allowance).map_err(|why| Unfollowed::from(why).at(call, "s"))?;
        call.spend(4 * nurbs.net().items().len()).map(|()| nurbs)
    }

    /// The trim for a tensor patch over the same parameters that takes this one's place.
    pub fn trim(&self) -> Option<Arc<Region>> {
        self.patch.trim.clone().or_else(|| self.patch.collapsed.as_ref().map(|_| self.patch.kept()))
    }

    /// Another patch inside the same wrappers.
    pub fn replaced(&self, call: &mut Call, patch: Patch) -> Result<Value> {
        let wrappers: Vec<&Shape> =
            std::iter::successors(Some(&self.shape), |shape| shape.children.first()).collect();
        let inner = call.node(Kind::Patch(patch), Vec::new())?;
        Ok(wrappers
            .iter()
            .rev()
            .skip(1)
            .try_fold(inner, |inner, wrapper| call.node(wrapper.kind.clone(), vec![inner]))?
            .into())
    }
}
