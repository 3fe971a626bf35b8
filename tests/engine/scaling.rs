//! The paper's scaling s and shift ξ can be read and supplied.

use phimv::{Complex64, Method};
use phimv_support::printed::Printed;

use crate::common::*;

#[test]
fn the_shift_is_the_centre_of_the_spectrum_and_s_follows_its_radius() {
    // The eigenvalues fill a segment with this centre and a half-width of 400.
    for (centre, direction) in [(-1000.0, Complex64::ONE), (3000.0, Complex64::I)] {
        let a = complex(&line(300, [200.0, centre, 200.0]), direction);
        let mut plan = callback(&a, Method::Auto, 0.0);
        for degree in [61, 30] {
            let (s, shift) = plan.scaling(degree).unwrap();
            let step = (1..=degree).fold(2f64.powi(-53), |product, k| product * k as f64).powf(1.0 / degree as f64);
            assert!((shift - centre * direction).norm() < 20.0, "shift {shift}");
            assert!((0.9..1.2).contains(&(s * step / 400.0)), "s = {s} for degree {degree}");
        }
        assert_eq!(plan.scaling(0), plan.scaling(61));
        assert_eq!(plan.statistics().matvecs, 0, "the probe is made once");
    }
}

#[test]
fn supplied_values_set_the_least_number_of_steps() {
    let a = heat(10, 40.0);
    let call = Call::<f64>::new(a.n, 2).at(&[0.25, 1.5]);
    let exact = call.exact(&a);
    for shift in [None, Some(Complex64::from(-20.0))] {
        let mut plan = callback(&a, Method::Auto, 1e-12);
        plan.set_scaling(33.1, shift).unwrap();
        let statistics = call.check(&mut plan, &exact, 1e-12);
        assert!(statistics.method == Method::Taylor && statistics.steps >= 50, "{statistics:?}");
        let (s, found) = plan.scaling(0).unwrap();
        assert!(s == 33.1 && shift.is_none_or(|shift| shift == found));

        plan.set_scaling(0.0, None).unwrap();
        assert!(call.check(&mut plan, &exact, 1e-12).steps < 20);
    }
}

#[test]
fn bad_values_cost_no_accuracy() {
    let a = drift(10, 100.0);
    let call = Call::<f64>::new(a.n, 1);
    let exact = call.exact(&a);
    for (s, shift) in [(1e-3, 0.0), (1e-3, -50.0), (2.0, 300.0), (0.0, -2000.0)] {
        let mut plan = callback(&a, Method::Taylor, 1e-11);
        plan.set_scaling(s, Some(shift.into())).unwrap();
        call.check(&mut plan, &exact, 1e-11);
    }
}

#[test]
fn taylor_agrees_with_the_printed_algorithm_in_fewer_matvecs() {
    let a = heat(12, 200.0);
    let call = Call { alpha: Some(vec![0.5, 1.0]), ..Call::<f64>::new(a.n, 3).at(&[0.5, 1.0]) };
    let mut printed = Printed::new(a.n, |x: &[f64], y: &mut [f64]| a.matvec(x, y), 1e-13);
    let w = printed.block(&call.t, &call.t, call.v0.as_deref(), &call.v);
    let statistics = call.check(&mut callback(&a, Method::Taylor, 1e-13), &w, 1e-10);
    assert!(2 * statistics.matvecs < printed.matvecs, "{statistics:?} against {}", printed.matvecs);
}

#[test]
fn with_supplied_values_auto_means_taylor() {
    let a = heat(30, 600.0);
    let call = Call::<f64>::new(a.n, 0);
    let (exact, mut plan) = (call.exact(&a), callback(&a, Method::Auto, 1e-8));
    assert_ne!(call.check(&mut plan, &exact, 1e-8).method, Method::Taylor);
    plan.set_scaling(2.0, None).unwrap();
    assert_by(Method::Taylor, call.check(&mut plan, &exact, 1e-8));
}
