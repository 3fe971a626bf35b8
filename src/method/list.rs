//! The list of methods.

use super::Method;
use super::chebyshev::Chebyshev;
use super::dense::Dense;
use super::diagonal::Diagonal;
use super::krylov::Krylov;
use super::rational::Rational;
use super::taylor::Taylor;
use crate::Result;
use crate::kernel::memory::boxed;

/// How the combinations are computed.
///
/// A method that is asked for but cannot reach the tolerance hands over to Taylor. With a mass matrix, which only the
/// last two take, it hands over to the rational method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MethodName {
    /// Whichever should be fastest.
    #[default]
    Auto = 0,
    /// Shifted Taylor series in steps: the most robust, at a cost in proportion to ‖tA‖.
    Taylor = 1,
    /// Chebyshev series on an ellipse around the spectrum.
    Chebyshev = 2,
    /// Restarted Arnoldi or Lanczos.
    Krylov = 3,
    /// The matrices φ_j(tA), for small operators.
    Dense = 4,
    /// Shift-and-invert Arnoldi, for very stiff operators and mass matrices.
    Rational = 5,
    /// The φ_j of each entry, for a built-in diagonal matrix.
    Diagonal = 6,
}

impl MethodName {
    /// All but `Auto`, in the order of their numbers.
    pub(crate) const ALL: [Self; 6] =
        [Self::Taylor, Self::Chebyshev, Self::Krylov, Self::Dense, Self::Rational, Self::Diagonal];

    pub(crate) fn from_number(number: i32) -> Option<Self> {
        Self::ALL.into_iter().chain([Self::Auto]).find(|&name| name as i32 == number)
    }

    /// Its place in `ALL`.
    pub(crate) fn index(self) -> usize {
        self as usize - 1
    }
}

/// One of each method, with what it keeps between calls.
pub struct Methods([Box<dyn Method>; MethodName::ALL.len()]);

impl Methods {
    pub fn new() -> Result<Self> {
        Ok(Self([
            boxed(Taylor::new()?)?,
            boxed(Chebyshev::new()?)?,
            boxed(Krylov::new()?)?,
            boxed(Dense::default())?,
            boxed(Rational::new()?)?,
            boxed(Diagonal::default())?,
        ]))
    }

    pub fn get(&mut self, name: MethodName) -> &mut dyn Method {
        &mut *self.0[name.index()]
    }
}
