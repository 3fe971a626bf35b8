//! Making and destroying plans.

#![allow(non_camel_case_types)]

use std::ffi::{c_int, c_void};

use super::boundary::{array, columns, given, guard, host, place, shape, size};
use super::handle::Handle;
use super::status::PHIMV_OK;
use crate::operator::Operator;
use crate::{Complex64, Plan, Result, Scalar, SparseIndex};

/// An operator with its settings and workspace. Keep it between calls. One thread may use it at a time.
pub struct phimv_plan {
    pub(super) plan: Plan<'static>,
    /// That of the matvec callback.
    pub(super) context: *mut c_void,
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
    let matvec = given("matvec", matvec)?;
    Plan::from_fn(size("n", n)?, move |x: &[T], y: &mut [T]| {
        host(|| unsafe { matvec(context, n, x.as_ptr(), y.as_mut_ptr()) })
    })
}

unsafe fn create(
    plan: *mut *mut phimv_plan,
    context: *mut c_void,
    make: impl FnOnce() -> Result<Plan<'static>>,
) -> c_int {
    guard(|| {
        let handle = unsafe { place("plan", plan) }?.write(std::ptr::null_mut());
        *handle = Handle::<phimv_plan>::create(phimv_plan { plan: make()?, context })?.cast();
        Ok(PHIMV_OK)
    })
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
        create(plan, std::ptr::null_mut(), || {
            let (n, base) = (size("n", n)?, size("base", base)?);
            let starts = array(starts_name, starts, n + 1)?;
            let count = Operator::count_entries(n, starts, base, by_columns)?;
            let (indices, values) = (array(indices_name, indices, count)?, array("value", values, count)?);
            Plan::new(Operator::sparse(n, starts, indices, values, base, by_columns)?)
        })
    }
}

unsafe fn create_dense<T: Scalar>(n: i64, a: *const T, lda: i64, plan: *mut *mut phimv_plan) -> c_int {
    unsafe {
        create(plan, std::ptr::null_mut(), || {
            let n = size("n", n)?;
            Plan::new(Operator::dense(n, columns("a", a, shape("lda", n, n, lda)?)?)?)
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
    unsafe { create(plan, context, || from_callback(n, matvec, context)) }
}

/// phimv_plan_create_d for a complex operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_create_z(
    n: i64,
    matvec: phimv_matvec_z,
    context: *mut c_void,
    plan: *mut *mut phimv_plan,
) -> c_int {
    unsafe { create(plan, context, || from_callback(n, matvec, context)) }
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

/// Frees a plan. NULL is allowed. From one of the plan's own callbacks, it takes effect when the call returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_destroy(plan: *mut phimv_plan) {
    guard(|| {
        unsafe { Handle::<phimv_plan>::destroy(plan.cast()) };
        Ok(PHIMV_OK)
    });
}
