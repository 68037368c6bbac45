//! What a function is made of, in terms that cones can express. Most forms have a conjugate among them.

use super::Conic;

#[derive(Clone)]
pub enum Set {
    /// `[lower, upper]` for each real entry. Either may be infinite.
    Box(Vec<[f64; 2]>),
    /// A bound on the length of each group of entries or, with `positive_part`, of its positive part.
    Balls {
        groups: Vec<(Vec<usize>, f64)>,
        positive_part: bool,
    },
    L1Ball(f64),
    /// With its total.
    Simplex(f64),
    /// Of a matrix with this many rows, stored by columns.
    NuclearBall {
        rows: usize,
        radius: f64,
    },
    SpectralBall {
        rows: usize,
        radius: f64,
    },
    /// The `z` with `cost − z` in the dual cones.
    Slack(Conic),
}

#[derive(Clone)]
pub enum Structure {
    Indicator(Set),
    /// `max Re⟨v, z⟩` over the `v` of the set.
    Support(Set),
    /// `w/2·‖z‖²`.
    Squared(f64),
    /// The inner function plus `w/2·‖z‖²`.
    Ridge(Box<Structure>, f64),
    /// The inner function plus `Σ wⱼ/2·zⱼ²`, within a box.
    Restrained {
        inner: Box<Structure>,
        ridges: Vec<f64>,
        within: Set,
    },
    /// `min inner(v) + w/2·‖z − v‖²` over `v`.
    Envelope(Box<Structure>, f64),
    /// Functions of consecutive runs of entries, with their lengths.
    Sum(Vec<(usize, Structure)>),
    /// Smooth, a sum over real entries, and beyond these cones: it is met by a sequence of quadratic models.
    Curved,
}

impl Structure {
    /// `None` where some part is [`Self::Restrained`] or [`Self::Curved`].
    pub fn conjugate(self) -> Option<Self> {
        Some(match self {
            Self::Indicator(set) => Self::Support(set),
            Self::Support(set) => Self::Indicator(set),
            Self::Squared(weight) => Self::Squared(1.0 / weight),
            Self::Ridge(inner, weight) => Self::Envelope(inner.conjugate()?.into(), 1.0 / weight),
            Self::Envelope(inner, weight) => Self::Ridge(inner.conjugate()?.into(), 1.0 / weight),
            Self::Sum(parts) => Self::Sum(
                parts.into_iter().map(|(length, part)| Some((length, part.conjugate()?))).collect::<Option<_>>()?,
            ),
            Self::Restrained { .. } | Self::Curved => return None,
        })
    }
}
