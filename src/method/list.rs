//! The list of methods.

use super::Method;
use super::chebyshev::Chebyshev;
use super::dense::Dense;
use super::krylov::Krylov;
use super::taylor::Taylor;
use crate::Result;
use crate::kernel::memory::boxed;

/// How the combinations are computed.
///
/// A method that is asked for but cannot reach the tolerance hands over to Taylor.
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
}

impl MethodName {
    /// All but `Auto`, in the order of their numbers.
    pub(crate) const ALL: [Self; 4] = [Self::Taylor, Self::Chebyshev, Self::Krylov, Self::Dense];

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
        Ok(Self([boxed(Taylor::new()?)?, boxed(Chebyshev::new()?)?, boxed(Krylov::new()?)?, boxed(Dense::default())?]))
    }

    pub fn get(&mut self, name: MethodName) -> &mut dyn Method {
        &mut *self.0[name.index()]
    }
}
