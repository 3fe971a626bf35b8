//! Making and destroying plans.

#![allow(non_camel_case_types)]

use std::ffi::{c_int, c_void};

use super::boundary::{array, columns, given, guard, host, place, shape, size};
use super::handle::Handle;
use super::status::PHIMV_OK;
use crate::kernel::memory;
use crate::operator::Operator;
use crate::{Complex64, Plan, Result, Scalar, SparseIndex};

/// An operator with its settings and workspace. Keep it between calls. One thread may use it at a time.
pub struct phimv_plan {
    pub(super) plan: Plan<'static>,
    pub(super) callback: Option<Callback>,
}

impl phimv_plan {
    /// An operator that is like the plan's, and does not need it.
    pub(super) fn copy_of_operator(&self) -> Result<Operator<'static>> {
        match (self.plan.resources.operator.copy_of_matrix()?, self.callback) {
            (Some(matrix), _) => Ok(matrix),
            (None, Some(callback)) => callback.operator(self.plan.size()),
            (None, None) => fail!(Argument, "the plan of an integrator for u' = f(t, u) has no operator to give"),
        }
    }
}

/// The caller's matvec.
#[derive(Clone, Copy)]
pub(super) struct Callback {
    /// It takes complex vectors as pairs of doubles.
    matvec: unsafe extern "C" fn(*mut c_void, i64, *const f64, *mut f64) -> c_int,
    complex: bool,
    pub context: *mut c_void,
}

impl Callback {
    unsafe fn new<T: Scalar>(matvec: Matvec<T>, context: *mut c_void) -> Result<Self> {
        // SAFETY: the types differ only in what their pointers point to.
        let matvec = given("matvec", unsafe { std::mem::transmute::<Matvec<T>, Matvec<f64>>(matvec) })?;
        Ok(Self { matvec, complex: T::COMPLEX, context })
    }

    fn operator(self, n: usize) -> Result<Operator<'static>> {
        let matvec = memory::boxed(move |_, x: &[f64], y: &mut [f64]| {
            // SAFETY: whoever made the callback vouched for it.
            host(|| unsafe { (self.matvec)(self.context, n as i64, x.as_ptr(), y.as_mut_ptr()) })
        })?;
        Operator::callback(n, self.complex, matvec)
    }
}

/// y = A x. Return 0, or anything else to stop the call. x and y never overlap. Write every entry of y, and read none.
pub type phimv_matvec_d =
    Option<unsafe extern "C" fn(context: *mut c_void, n: i64, x: *const f64, y: *mut f64) -> c_int>;
/// phimv_matvec_d for a complex operator.
pub type phimv_matvec_z =
    Option<unsafe extern "C" fn(context: *mut c_void, n: i64, x: *const Complex64, y: *mut Complex64) -> c_int>;

pub(super) type Matvec<T> = Option<unsafe extern "C" fn(*mut c_void, i64, *const T, *mut T) -> c_int>;

/// Runs `body` on the plan behind a handle, which must be NULL or live.
pub(super) unsafe fn with_plan<R>(
    plan: *const phimv_plan,
    body: impl FnOnce(&mut phimv_plan) -> Result<R>,
) -> Result<R> {
    unsafe { Handle::<phimv_plan>::with("plan", plan.cast(), body) }
}

pub(super) unsafe fn from_callback<T: Scalar>(
    n: i64,
    matvec: Matvec<T>,
    context: *mut c_void,
) -> Result<Plan<'static>> {
    Plan::new(unsafe { Callback::new(matvec, context) }?.operator(size("n", n)?)?)
}

unsafe fn create(plan: *mut *mut phimv_plan, make: impl FnOnce() -> Result<phimv_plan>) -> c_int {
    guard(|| {
        let handle = unsafe { place("plan", plan) }?.write(std::ptr::null_mut());
        *handle = Handle::<phimv_plan>::create(make()?)?.cast();
        Ok(PHIMV_OK)
    })
}

unsafe fn create_callback<T: Scalar>(
    n: i64,
    matvec: Matvec<T>,
    context: *mut c_void,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe {
        create(plan, || {
            Ok(phimv_plan { plan: from_callback(n, matvec, context)?, callback: Some(Callback::new(matvec, context)?) })
        })
    }
}

unsafe fn create_built_in(plan: *mut *mut phimv_plan, make: impl FnOnce() -> Result<Operator<'static>>) -> c_int {
    unsafe { create(plan, || Ok(phimv_plan { plan: Plan::new(make()?)?, callback: None })) }
}

unsafe fn create_sparse<I: SparseIndex, T: Scalar>(
    n: i64,
    (starts, indices, values): (*const I, *const I, *const T),
    base: c_int,
    by_columns: bool,
    plan: *mut *mut phimv_plan,
) -> c_int {
    let (starts_name, indices_name) = crate::operator::array_names(by_columns);
    unsafe {
        create_built_in(plan, || {
            let (n, base) = (size("n", n)?, size("base", base)?);
            let starts = array(starts_name, starts, n + 1)?;
            let count = Operator::count_entries(n, starts, base, by_columns)?;
            let (indices, values) = (array(indices_name, indices, count)?, array("value", values, count)?);
            Operator::sparse(n, starts, indices, values, base, by_columns)
        })
    }
}

unsafe fn create_dense<T: Scalar>(n: i64, a: *const T, lda: i64, plan: *mut *mut phimv_plan) -> c_int {
    unsafe {
        create_built_in(plan, || {
            let n = size("n", n)?;
            Operator::dense(n, columns("a", a, shape("lda", n, n, lda)?)?)
        })
    }
}

/// Makes a plan for the real n x n operator that matvec applies. context is passed to it, and must outlive the plan.
/// On failure *plan is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_d(
    n: i64,
    matvec: phimv_matvec_d,
    context: *mut c_void,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_callback(n, matvec, context, plan) }
}

/// phimv_plan_create_d for a complex operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_z(
    n: i64,
    matvec: phimv_matvec_z,
    context: *mut c_void,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_callback(n, matvec, context, plan) }
}

/// Makes a plan for a copy of a real matrix in compressed rows. row_start has n + 1 entries. All indices count from
/// base, 0 or 1, and so do the positions that an error names. Entries may be in any order; duplicates add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_csr_d(
    n: i64,
    row_start: *const i32,
    column: *const i32,
    value: *const f64,
    base: c_int,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_sparse(n, (row_start, column, value), base, false, plan) }
}

/// phimv_plan_create_csr_d for a complex matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_csr_z(
    n: i64,
    row_start: *const i32,
    column: *const i32,
    value: *const Complex64,
    base: c_int,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_sparse(n, (row_start, column, value), base, false, plan) }
}

/// phimv_plan_create_csr_d with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_csr64_d(
    n: i64,
    row_start: *const i64,
    column: *const i64,
    value: *const f64,
    base: c_int,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_sparse(n, (row_start, column, value), base, false, plan) }
}

/// phimv_plan_create_csr64_d for a complex matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_csr64_z(
    n: i64,
    row_start: *const i64,
    column: *const i64,
    value: *const Complex64,
    base: c_int,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_sparse(n, (row_start, column, value), base, false, plan) }
}

/// phimv_plan_create_csr_d for compressed columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_csc_d(
    n: i64,
    column_start: *const i32,
    row: *const i32,
    value: *const f64,
    base: c_int,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_sparse(n, (column_start, row, value), base, true, plan) }
}

/// phimv_plan_create_csc_d for a complex matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_csc_z(
    n: i64,
    column_start: *const i32,
    row: *const i32,
    value: *const Complex64,
    base: c_int,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_sparse(n, (column_start, row, value), base, true, plan) }
}

/// phimv_plan_create_csc_d with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_csc64_d(
    n: i64,
    column_start: *const i64,
    row: *const i64,
    value: *const f64,
    base: c_int,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_sparse(n, (column_start, row, value), base, true, plan) }
}

/// phimv_plan_create_csc64_d for a complex matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_csc64_z(
    n: i64,
    column_start: *const i64,
    row: *const i64,
    value: *const Complex64,
    base: c_int,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_sparse(n, (column_start, row, value), base, true, plan) }
}

/// Makes a plan for a copy of a real column-major n x n matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_dense_d(
    n: i64,
    a: *const f64,
    lda: i64,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_dense(n, a, lda, plan) }
}

/// phimv_plan_create_dense_d for a complex matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_dense_z(
    n: i64,
    a: *const Complex64,
    lda: i64,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_dense(n, a, lda, plan) }
}

/// Makes a plan for a copy of the real matrix with these n entries on its diagonal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_diagonal_d(
    n: i64,
    diagonal: *const f64,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_built_in(plan, || Operator::diagonal(array("diagonal", diagonal, size("n", n)?)?)) }
}

/// phimv_plan_create_diagonal_d for a complex matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_diagonal_z(
    n: i64,
    diagonal: *const Complex64,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create_built_in(plan, || Operator::diagonal(array("diagonal", diagonal, size("n", n)?)?)) }
}

/// Frees a plan. NULL is allowed. From one of the plan's own callbacks, it takes effect when the call returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_destroy(plan: *mut phimv_plan) {
    guard(|| {
        unsafe { Handle::<phimv_plan>::destroy(plan.cast()) };
        Ok(PHIMV_OK)
    });
}
