//! What a plan can be given besides its first operator: another one, a mass matrix, and a solver.

#![allow(non_camel_case_types)]

use std::ffi::{c_int, c_void};

use super::boundary::{guard, host, size};
use super::create::{phimv_plan, with_plan};
use super::handle::Handle;
use super::settings::set;
use super::status::PHIMV_OK;
use crate::{Complex64, Plan, Result};

/// Solves (M - gamma A) x = b, with M = I if the plan has no mass matrix. Return 0, or anything else to stop the call.
///
/// An iterative solver should reach a relative residual of tol, and finds zeros in x. Each solution is checked by a
/// matvec, and one that falls short is corrected by further calls. The values of gamma are few, and recur while t
/// changes by less than a factor of 4 or so: keep the factors or the preconditioner of the latest four.
pub type phimv_solve_d = Option<
    unsafe extern "C" fn(context: *mut c_void, n: i64, gamma: f64, tol: f64, b: *const f64, x: *mut f64) -> c_int,
>;
/// phimv_solve_d for a complex gamma and complex vectors.
pub type phimv_solve_z = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        n: i64,
        gamma: *const Complex64,
        tol: f64,
        b: *const Complex64,
        x: *mut Complex64,
    ) -> c_int,
>;

/// `with_plan` for an argument of another name.
unsafe fn with<R>(name: &str, plan: *const phimv_plan, body: impl FnOnce(&mut phimv_plan) -> Result<R>) -> Result<R> {
    unsafe { Handle::<phimv_plan>::with(name, plan.cast(), body) }
}

fn remove_solver(plan: &mut Plan) -> Result<()> {
    plan.resources.operator.solver = None;
    Ok(())
}

/// Gives the plan a copy of the operator of source, a plan of any kind and the same n, which may be destroyed
/// afterwards. The settings, the mass matrix and the solve callback stay; a block matvec does not. So does the symbolic
/// analysis, if the new entries fit the old pattern, and the estimate of the spectrum, unless a matvec shows a large
/// change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_set_operator(plan: *mut phimv_plan, source: *const phimv_plan) -> c_int {
    guard(|| unsafe {
        let (operator, callback) = with("source", source, |own| Ok((own.copy_of_operator()?, own.callback)))?;
        with_plan(plan, |own| own.plan.replace_operator(operator).map(|()| own.callback = callback))?;
        Ok(PHIMV_OK)
    })
}

/// Gives the plan a mass matrix M: a copy of the operator of mass, a plan of any kind and the same n, which may be
/// destroyed afterwards. NULL removes it. A call then gives
///
/// w = exp(t B) v0 + sum_j alpha^j phi_j(t B) M^-1 v_j, where B = M^-1 A,
///
/// so v0 is a state, and the v_j are loads. M is never inverted, and may have rows of zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_set_mass(plan: *mut phimv_plan, mass: *const phimv_plan) -> c_int {
    guard(|| unsafe {
        let mass = (!mass.is_null()).then(|| with("mass", mass, |own| own.copy_of_operator())).transpose()?;
        with_plan(plan, |own| own.plan.replace_mass(mass)).map(|()| PHIMV_OK)
    })
}

/// Gives the rational method a solver for a real A and M, in place of its own factors; NULL removes it. context is
/// passed to it. In a complex call it gets the real and imaginary parts in turn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_set_solve_d(
    plan: *mut phimv_plan,
    solve: phimv_solve_d,
    context: *mut c_void,
) -> c_int {
    unsafe {
        set(plan, |plan| match solve {
            Some(solve) => plan.set_solve(move |gamma, tol, b: &[f64], x: &mut [f64]| {
                host(|| solve(context, b.len() as i64, gamma, tol, b.as_ptr(), x.as_mut_ptr()))
            }),
            None => remove_solver(plan),
        })
    }
}

/// phimv_plan_set_solve_d for a complex solver. The plan's calls must then be complex.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_set_solve_z(
    plan: *mut phimv_plan,
    solve: phimv_solve_z,
    context: *mut c_void,
) -> c_int {
    unsafe {
        set(plan, |plan| match solve {
            Some(solve) => plan.set_solve(move |gamma, tol, b: &[Complex64], x: &mut [Complex64]| {
                host(|| solve(context, b.len() as i64, &gamma, tol, b.as_ptr(), x.as_mut_ptr()))
            }),
            None => remove_solver(plan),
        })
    }
}

/// Limits the bytes of the factors that the plan makes of built-in matrices, as the symbolic analysis predicts them.
/// 0 restores the default of 2 GiB. Where they would not fit, another method or an iterative solver takes over.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn phimv_plan_set_max_factor_bytes(plan: *mut phimv_plan, bytes: i64) -> c_int {
    unsafe { set(plan, |plan| size("max_factor_bytes", bytes).map(|bytes| plan.set_max_factor_bytes(bytes as u64))) }
}
